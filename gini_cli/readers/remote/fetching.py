"""Bytes from a URL. A library's own words are never passed on, since they may quote a secret."""

import base64
import contextlib
import http.client
import importlib.util
import os
import re
import urllib.error
import urllib.request
from collections.abc import Iterator
from datetime import timedelta
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote, urlsplit

from gini_cli.errors import GiniError
from gini_cli.readers.sources import legible

#: How long a server may stay silent.
TIMEOUT_SECONDS = 10
_RETRIES = 1
_CHUNK_BYTES = 1 << 23


def is_web(url: str) -> bool:
    """Tells a web server's URL from an object store's."""
    return url.lower().startswith(("http://", "https://"))


def bucket_and_key(url: str) -> tuple[str, str]:
    """Returns the bucket's URL, and the object's key in that bucket."""
    scheme, _, rest = url.partition("://")
    bucket, _, key = rest.partition("/")
    return f"{scheme}://{bucket}", key


def open_store(bucket: str) -> Any:
    """Returns a client for the bucket, with the credentials that the environment has now."""
    import obstore.store

    options: dict[str, Any] = {}
    has_credentials = os.environ.get("AWS_ACCESS_KEY_ID") or os.environ.get("AWS_SKIP_SIGNATURE")
    if bucket.startswith("s3") and not has_credentials and importlib.util.find_spec("boto3"):
        from obstore.auth.boto3 import Boto3CredentialProvider  # it knows profiles and SSO

        options["credential_provider"] = Boto3CredentialProvider()
    timeout = timedelta(seconds=TIMEOUT_SECONDS)
    return obstore.store.from_url(
        bucket,
        client_options={"allow_http": True, "connect_timeout": timeout, "timeout": timeout},
        retry_config={"max_retries": _RETRIES, "retry_timeout": timeout},
        **options,
    )


def first_bytes(url: str, count: int) -> bytes | None:
    """Returns the start of a file, or None if the server cannot send a part of one."""
    with plain_errors(url):
        if is_web(url):
            with _request(url, {"Range": f"bytes=0-{count - 1}"}) as response:
                if response.status != HTTPStatus.PARTIAL_CONTENT:
                    return None
                return bytes(response.read(count))
        bucket, key = bucket_and_key(url)
        store = open_store(bucket)
        size = store.head(key)["size"]
        if size == 0:
            return b""
        return bytes(store.get_range(key, start=0, end=min(count, size)))


def chunks(url: str) -> Iterator[bytes]:
    """Yields all the bytes of a file."""
    with plain_errors(url):
        if is_web(url):
            yield from _web_chunks(url)
        else:
            yield from _object_chunks(url)


def _web_chunks(url: str) -> Iterator[bytes]:
    with _request(url, {}) as response:
        while chunk := response.read(_CHUNK_BYTES):
            yield chunk
        # This many bytes are still due. A connection that closes early raises nothing by itself.
        if response.length:
            raise ConnectionError


def _object_chunks(url: str) -> Iterator[bytes]:
    """Asks for each chunk by itself, so that one time limit suits a file of any size."""
    bucket, key = bucket_and_key(url)
    store = open_store(bucket)
    metadata = store.head(key)
    for start in range(0, metadata["size"], _CHUNK_BYTES):
        end = min(start + _CHUNK_BYTES, metadata["size"])
        # The tag makes sure that all the chunks are of one version of the object.
        options = {"range": (start, end), "if_match": metadata["e_tag"]}
        yield bytes(store.get(key, options=options).bytes())


def _request(url: str, headers: dict[str, str]) -> Any:
    """Sends a GET request. A login in the URL goes into a header that no redirect passes on."""
    parts = urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")
    url_without_login = parts._replace(netloc=host).geturl()
    request = urllib.request.Request(url_without_login.replace(" ", "%20"), headers=headers)
    if login:
        encoded_login = base64.b64encode(unquote(login).encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {encoded_login}")
    try:
        return urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS)
    except urllib.error.HTTPError as error:
        error.close()
        raise


@contextlib.contextmanager
def plain_errors(url: str) -> Iterator[None]:
    """Turns any failure to reach this URL into a GiniError that holds no secret."""
    try:
        yield
    except GiniError:
        raise
    except Exception as error:  # each client has classes of its own
        problem, remedy = _diagnose(error, url)
        raise GiniError(f"{legible(url)}: {problem}", remedy) from None


def _diagnose(error: Exception, url: str) -> tuple[str, str]:
    """Returns what went wrong, and the remedy."""
    denied = ("access is denied.", _remedy_for_denial(url))
    not_found = ("no such object.", "Check the URL.")
    if isinstance(error, urllib.error.HTTPError):
        if error.code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            return denied
        if error.code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
            return not_found
        return f"the server answered with status {error.code}.", "Check the URL, or try again."
    complaint = f"{type(error).__name__} {error}"
    if re.search("Denied|Unauthenticated|Forbidden|Unauthorized|[Cc]redentials", complaint):
        return denied
    if re.search("NotFound|NoSuchBucket|ContainerNotFound", complaint):
        return not_found
    if "CERTIFICATE" in complaint.upper():
        return "the server's certificate is not trusted.", "Point SSL_CERT_FILE to its authority's."
    if isinstance(error, http.client.InvalidURL | UnicodeError):
        return "this is not a valid URL.", "Encode its special characters."
    return (
        "the server cannot be reached, or broke off.",
        "Check the URL, the network and the region.",
    )


def _remedy_for_denial(url: str) -> str:
    if is_web(url):
        return "Check that the link has not expired."
    if url.startswith("s3"):
        return "Check the keys, such as AWS_ACCESS_KEY_ID."
    if url.startswith(("gs", "gcs")):
        return "Check the keys, such as GOOGLE_APPLICATION_CREDENTIALS."
    return "Check the keys, such as AZURE_STORAGE_ACCOUNT_KEY."
