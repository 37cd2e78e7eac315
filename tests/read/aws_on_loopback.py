"""An environment in which no store's client can reach anything but a test's own server."""

import contextlib
import os
import socket

import pytest

SECRET = "s3cr3t"


@contextlib.contextmanager
def environment(endpoint):
    """Has dummy keys, and none of the user's. Any default address leads to a closed local port."""
    with socket.socket() as unheard, pytest.MonkeyPatch.context() as patch:
        unheard.bind(("127.0.0.1", 0))
        dead_end = f"127.0.0.1:{unheard.getsockname()[1]}"
        for name in list(os.environ):
            if name.startswith(("AWS_", "GOOGLE_")) or name.lower().endswith("_proxy"):
                patch.delenv(name)
        for name, value in {
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_METADATA_ENDPOINT": f"https://{dead_end}",
            "GCE_METADATA_HOST": dead_end,
            "GCE_METADATA_IP": dead_end,
            "HTTP_PROXY": f"http://{dead_end}",
            "HTTPS_PROXY": f"http://{dead_end}",
            "NO_PROXY": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        yield
