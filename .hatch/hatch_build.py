"""Hatch's build hook. It writes the stub for a wheel and for an editable install."""

import os
import subprocess
import sys

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class StubHook(BuildHookInterface):
    def initialize(self, version, build_data):
        environment = os.environ | {"PYTHONPATH": self.root}
        command = [sys.executable, "-B", ".hatch/stub.py"]
        subprocess.run(command, cwd=self.root, env=environment, check=True)
        build_data["artifacts"].append("/gini_cli/__init__.pyi")  # git ignores it
