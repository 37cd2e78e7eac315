"""Throwaway servers on the loopback address. Each is stopped however its user ends."""

import contextlib
import glob
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PASSWORD = "s3cret-of-the-owner"
_PATIENCE_SECONDS = 180
# In a run of minutes, Java's optimising compiler and parallel collector cost more than they save.
# Without that compiler the cache of compiled code is too small for Spark, unless it is set.
_SHORT_LIVED_JVM = (
    "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC -Xmn300m"
)
# The warden stops the server when its input closes, which even a killed test run causes.
_WARDEN = """
import os, signal, subprocess, sys, threading
server = subprocess.Popen(sys.argv[2:], stdin=subprocess.DEVNULL, start_new_session=True)
def stop():
    os.read(0, 1)
    os.killpg(server.pid, int(sys.argv[1]))
threading.Thread(target=stop, daemon=True).start()
server.wait()
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def _serving(command, port, folder, stop_signal, **how):
    log = Path(folder, "log")
    with log.open("wb") as output:
        warden = subprocess.Popen(
            [sys.executable, "-c", _WARDEN, str(int(stop_signal)), *map(str, command)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            cwd=folder,
            start_new_session=True,
            **how,
        )
    with warden:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not _is_listening(port):
            if warden.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _postgres_programs():
    """The folder of initdb, which Debian does not put on the PATH."""
    for initdb in [shutil.which("initdb"), *glob.glob("/usr/lib/postgresql/*/bin/initdb")]:
        if initdb:
            return Path(initdb).resolve().parent
    raise RuntimeError("PostgreSQL is not installed. On Debian: apt-get install postgresql")


@contextlib.contextmanager
def postgres():
    """Its address, for the role "owner"."""
    programs = _postgres_programs()
    # PostgreSQL will not run as root.
    as_user = []
    if os.getuid() == 0:
        as_user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        Path(folder, "password").write_text(PASSWORD)
        if as_user:
            shutil.chown(folder, "nobody")
        create = [programs / "initdb", "data", "--username=owner", "--pwfile=password", "--no-sync"]
        create += ["--auth=scram-sha-256", "--encoding=UTF8", "--locale=C"]
        subprocess.run([*as_user, *create], cwd=folder, check=True, capture_output=True)
        port = free_port()
        start = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with _serving([*as_user, *start], port, folder, signal.SIGQUIT):
            ready = [programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port)]
            while subprocess.run(ready).returncode == 1:  # it is still starting up
                time.sleep(0.1)
            yield f"postgresql://owner:{PASSWORD}@127.0.0.1:{port}/postgres"


def spark_environment():
    import pyspark

    return {
        "SPARK_HOME": os.path.dirname(pyspark.__file__),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "PYSPARK_PYTHON": sys.executable,
        "SPARK_SUBMIT_OPTS": _SHORT_LIVED_JVM,
    }


@contextlib.contextmanager
def spark_connect(**settings):
    """Its address. An underscore in a setting's name stands for a dot."""
    environment = os.environ | spark_environment()
    with tempfile.TemporaryDirectory() as folder:
        port = free_port()
        settings = {
            "master": "local[2]",
            "driver_memory": "2g",
            "ui_enabled": "false",
            "log_level": "WARN",
            "local_dir": folder,
            "connect_grpc_binding_address": "127.0.0.1",
            "connect_grpc_binding_port": port,
        } | settings
        start = [Path(environment["SPARK_HOME"], "bin", "spark-submit")]
        for name, value in settings.items():
            start.append(f"--conf=spark.{name.replace('_', '.')}={value}")
        start += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
        with _serving(start, port, folder, signal.SIGKILL, env=environment):
            yield f"sc://127.0.0.1:{port}"
