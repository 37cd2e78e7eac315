"""Prints each lower bound of pyproject.toml as an exact version, for a file of constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in group:
        bound = re.match(r"(?P<name>[\w.-]+)>=(?P<version>[\d.]+)", requirement)
        if bound:
            print(f"{bound['name']}=={bound['version']}")
