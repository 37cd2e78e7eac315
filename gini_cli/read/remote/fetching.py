"""Bytes from a URL. A library's own words are never passed on, since they may quote a secret."""

import base64
import contextlib
import http.client
import importlib.util
import os
import re
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from gini_cli.errors import GiniError
from gini_cli.read.remote import waiting
from gini_cli.read.sources import legible
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace

_CHUNK_BYTES = 1 << 23
# The statuses after which the same request may well succeed.
_BUSY_STATUSES = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.INTERNAL_SERVER_ERROR,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
_BROKEN_OFF = (
    ConnectionResetError,
    ConnectionAbortedError,
    BrokenPipeError,
    http.client.IncompleteRead,
    ssl.SSLEOFError,
)
_DENIED, _NOT_FOUND = "access is denied.", "no such object."
_Answer = TypeVar("_Answer")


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
    client_options: Any = waiting.client_options() | http_option()
    return obstore.store.from_url(
        bucket,
        client_options=client_options,
        retry_config=waiting.obstore_retries(),
        **options,
    )


def http_option() -> dict[str, str]:
    """Lets a store's client use plain HTTP only if the user has named an endpoint without TLS."""
    for name, value in os.environ.items():
        if re.match("(AWS|AZURE)_.*ENDPOINT", name) and value.lower().startswith("http://"):
            return {"allow_http": "true"}
    return {}


def first_bytes(url: str, count: int) -> bytes | None:
    """Returns the start of a file, or None if the server cannot send a part of one."""
    with plain_errors(url):
        if is_web(url):
            return _with_retries(lambda: _first_web_bytes(url, count))
        bucket, key = bucket_and_key(url)
        store = open_store(bucket)
        size = store.head(key)["size"]
        if size == 0:
            return b""
        return bytes(store.get_range(key, start=0, end=min(count, size)))


def download(url: str, path: Path) -> Path:
    """Writes all the bytes of a file to this path, and returns the path."""
    with plain_errors(url):
        return _download(url, path)


def download_if_present(url: str, workspace: Workspace) -> Path | None:
    """Returns a copy of the file, or None if there is none. A signed link leads to no other."""
    if is_web(url) and re.search("[?#]", url):
        return None
    with plain_errors(url):
        try:
            return _download(url, workspace.new_file())
        except Exception as error:
            # To a role that may not list it, a store says "denied" in place of "not found".
            if _diagnose(error, url)[0] in (_DENIED, _NOT_FOUND):
                return None
            raise


def is_denial(error: Exception) -> bool:
    return _diagnose(error, "")[0] == _DENIED


def _download(url: str, path: Path) -> Path:
    if is_web(url):
        _with_retries(lambda: _download_from_web(url, path))
    else:
        _download_object(url, path)
    return path


def _first_web_bytes(url: str, count: int) -> bytes | None:
    with _request(url, {"Range": f"bytes=0-{count - 1}"}) as response:
        if response.status != HTTPStatus.PARTIAL_CONTENT:
            return None
        return bytes(response.read(count))


def _download_from_web(url: str, path: Path) -> None:
    """Starts from the first byte each time, so that two versions of a file are never mixed."""
    with _request(url, {}) as response, path.open("wb") as file:
        while chunk := response.read(_CHUNK_BYTES):
            file.write(chunk)
        # This many bytes are still due. A connection that closes early raises nothing by itself.
        if response.length:
            raise ConnectionResetError


def _download_object(url: str, path: Path) -> None:
    """Asks for each chunk by itself, so that each has its own retries."""
    bucket, key = bucket_and_key(url)
    store = open_store(bucket)
    metadata = store.head(key)
    with path.open("wb") as file:
        for start in range(0, metadata["size"], _CHUNK_BYTES):
            end = min(start + _CHUNK_BYTES, metadata["size"])
            # The tag makes sure that all the chunks are of one version of the object.
            options = {"range": (start, end), "if_match": metadata["e_tag"]}
            file.write(store.get(key, options=options).bytes())


def _with_retries(fetch: Callable[[], _Answer]) -> _Answer:
    """Repeats a request to a web server that is busy or breaks off, with growing pauses."""
    for retry in range(waiting.RETRIES):
        try:
            return fetch()
        except (OSError, http.client.HTTPException) as error:
            if not _is_temporary(error):
                raise
            time.sleep(max(waiting.pause_before(retry), _pause_asked_for(error)))
    return fetch()


def _is_temporary(error: Exception) -> bool:
    if isinstance(error, urllib.error.HTTPError):
        return error.code in _BUSY_STATUSES
    if isinstance(error, urllib.error.URLError):
        return isinstance(error.reason, _BROKEN_OFF)
    return isinstance(error, _BROKEN_OFF)


def _pause_asked_for(error: Exception) -> float:
    """Returns the seconds of the header Retry-After, up to as long as a server may be silent."""
    if not isinstance(error, urllib.error.HTTPError):
        return 0
    seconds = error.headers.get("Retry-After", "")
    if not seconds.isdecimal():  # it may be a date
        return 0
    return min(float(seconds), waiting.SILENCE_SECONDS)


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
        return urllib.request.build_opener(_SafeRedirects).open(
            request, timeout=waiting.SILENCE_SECONDS
        )
    except urllib.error.HTTPError as error:
        error.close()
        raise


class _UnsafeRedirectError(Exception):
    """A server with TLS has pointed to an address without it."""


class _SafeRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, request: Any, response: Any, *answer: Any) -> Any:
        redirected = super().redirect_request(request, response, *answer)
        if redirected and request.type == "https" and redirected.type != "https":
            response.close()
            raise _UnsafeRedirectError
        return redirected


@contextlib.contextmanager
def plain_errors(url: str) -> Iterator[None]:
    """Turns any failure to reach this URL into a GiniError that holds no secret."""
    try:
        yield
    except GiniError:
        raise
    except Exception as error:  # each client has classes of its own
        if failures.is_shortage(error):
            raise
        problem, remedy = _diagnose(error, url)
        raise GiniError(f"{legible(url)}: {problem}", remedy) from None


def _diagnose(error: Exception, url: str) -> tuple[str, str]:
    """Returns what went wrong, and the remedy."""
    denied = (_DENIED, _remedy_for_denial(url))
    not_found = (_NOT_FOUND, "Check the URL.")
    if isinstance(error, _UnsafeRedirectError):
        return (
            "the server redirects to an address that is not encrypted.",
            "Ask for a link that stays on https, or download the file yourself.",
        )
    if isinstance(error, urllib.error.HTTPError):
        if error.code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            return denied
        if error.code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
            return not_found
        if error.code in _BUSY_STATUSES:
            return _still_busy(error.code)
        return f"the server answered with status {error.code}.", "Check the URL, or try again."
    complaint = f"{type(error).__name__} {error}"
    status = re.search(r"status code: (\d+)", complaint)
    if status and int(status[1]) in _BUSY_STATUSES:
        return _still_busy(int(status[1]))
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


def _still_busy(status: int) -> tuple[str, str]:
    return f"the server answered with status {status}, also when asked again.", "Try again later."


def _remedy_for_denial(url: str) -> str:
    if is_web(url):
        return "Check that the link has not expired."
    if url.startswith("s3"):
        return "Check the keys, such as AWS_ACCESS_KEY_ID."
    if url.startswith(("gs", "gcs")):
        return "Check the keys, such as GOOGLE_APPLICATION_CREDENTIALS."
    return "Check the keys, such as AZURE_STORAGE_ACCOUNT_KEY."
