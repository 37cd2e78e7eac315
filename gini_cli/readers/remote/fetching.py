"""Bytes from a URL. A library's own words are never passed on, since they may quote a secret."""

import base64
import contextlib
import functools
import http.client
import importlib.util
import os
import re
import urllib.error
import urllib.request
from collections.abc import Iterator
from datetime import timedelta
from typing import Any
from urllib.parse import unquote, urlsplit

from gini_cli.errors import GiniError
from gini_cli.readers.sources import legible

#: How long a server may stay silent.
PATIENCE_SECONDS = 10
_TRIES = 2
_CHUNK_BYTES = 1 << 23
_KEYS = {"s3": "AWS_ACCESS_KEY_ID", "gs": "GOOGLE_APPLICATION_CREDENTIALS"}


def is_web(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def split(url: str) -> tuple[str, str]:
    """The bucket's URL, and the key in it."""
    scheme, _, rest = url.partition("://")
    bucket, _, key = rest.partition("/")
    return f"{scheme}://{bucket}", key


def store(bucket: str) -> Any:
    """With the keys that the environment has now."""
    import obstore.store

    options: dict[str, Any] = {}
    has_keys = any(map(os.environ.get, ("AWS_ACCESS_KEY_ID", "AWS_SKIP_SIGNATURE")))
    if bucket.startswith("s3") and not has_keys and importlib.util.find_spec("boto3"):
        from obstore.auth.boto3 import Boto3CredentialProvider  # it knows profiles and SSO

        options["credential_provider"] = Boto3CredentialProvider()
    patience = timedelta(seconds=PATIENCE_SECONDS)
    return obstore.store.from_url(
        bucket,
        client_options={"allow_http": True, "connect_timeout": patience, "timeout": patience},
        retry_config={"max_retries": _TRIES - 1, "retry_timeout": patience},
        **options,
    )


def first_bytes(url: str, count: int) -> bytes | None:
    """None if the server cannot send a part of a file."""
    with plain_errors(url):
        if is_web(url):
            with _request(url, {"Range": f"bytes=0-{count - 1}"}) as response:
                return bytes(response.read(count)) if response.status == 206 else None
        bucket, key = split(url)
        reader = store(bucket)
        size = min(count, reader.head(key)["size"])
        return bytes(reader.get_range(key, start=0, end=size)) if size else b""


def chunks(url: str) -> Iterator[bytes]:
    with plain_errors(url):
        if is_web(url):
            with _request(url, {}) as response:
                yield from iter(functools.partial(response.read, _CHUNK_BYTES), b"")
                if response.length:  # a connection that closes early raises nothing by itself
                    raise ConnectionError
            return
        bucket, key = split(url)
        reader = store(bucket)
        found = reader.head(key)
        # In pieces, so that the time limit does not grow with the size. All are of one version.
        for start in range(0, found["size"], _CHUNK_BYTES):
            span = (start, min(start + _CHUNK_BYTES, found["size"]))
            yield bytes(
                reader.get(key, options={"range": span, "if_match": found["e_tag"]}).bytes()
            )


def _request(url: str, headers: dict[str, str]) -> Any:
    parts = urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")
    request = urllib.request.Request(
        parts._replace(netloc=host).geturl().replace(" ", "%20"), headers=headers
    )
    if login:
        secret = base64.b64encode(unquote(login).encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {secret}")
    try:
        return urllib.request.urlopen(request, timeout=PATIENCE_SECONDS)
    except urllib.error.HTTPError as error:
        error.close()
        raise


@contextlib.contextmanager
def plain_errors(url: str) -> Iterator[None]:
    try:
        yield
    except GiniError:
        raise
    except Exception as error:  # each client has classes of its own
        raise GiniError(f"{legible(url)}: {_cause(error, url)}") from None


def _cause(error: Exception, url: str) -> str:
    words = f"{type(error).__name__} {error}"
    if isinstance(error, urllib.error.HTTPError):
        words = {401: "Denied", 403: "Denied", 404: "NotFound", 410: "NotFound"}.get(error.code, "")
        if not words:
            return f"the server answered with status {error.code}. Check the URL, or try again."
    if re.search("Denied|Unauthenticated|Forbidden|Unauthorized|[Cc]redentials", words):
        keys = _KEYS.get(url[:2], "AZURE_STORAGE_ACCOUNT_KEY")
        remedy = "that the link has not expired" if is_web(url) else f"the keys, such as {keys}"
        return f"access is denied. Check {remedy}."
    if re.search("NotFound|NoSuchBucket|ContainerNotFound", words):
        return "no such object. Check the URL."
    if "CERTIFICATE" in words.upper():
        return "the server's certificate is not trusted. Point SSL_CERT_FILE to its authority's."
    if isinstance(error, http.client.InvalidURL | UnicodeError):
        return "this is not a valid URL. Encode its special characters."
    return "the server cannot be reached, or broke off. Check the URL, the network and the region."
