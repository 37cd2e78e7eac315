"""Object stores and web servers: listing their files, and fetching them.

obstore talks to the stores. urllib3 talks to the web, where obstore would refuse a file of unknown
length. Each client pauses and retries in its own way, and none of their words are passed on, since
they may quote a secret.
"""

import base64
import contextlib
import fnmatch
import functools
import glob
import itertools
import logging
import os
import re
import threading
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from http import HTTPStatus
from pathlib import Path
from typing import Any, cast
from urllib.parse import unquote, urljoin, urlsplit

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.read import aws
from gini_cli.read.sources import (
    DELTA_LAKE,
    ICEBERG,
    LOG_FOLDERS,
    SILENCE_SECONDS,
    Source,
    is_marker,
    legible,
    unreadable_table,
)
from gini_cli.read.table import (
    READ_ERRORS,
    ROW,
    ColumnRequest,
    Scan,
    Table,
    UndecodableError,
    scan_typed,
    translating,
    typed_table,
)
from gini_cli.runtime.workspace import Workspace

#: How often a client may repeat a request if the server is busy, silent or breaks off.
RETRIES = 6
#: A store's client repeats nothing this long after a transfer began. Only RETRIES should end that.
RETRY_PERIOD = timedelta(days=30)
#: urllib3 has no pause between retries unless it is given this factor, in seconds.
WEB_BACKOFF = 0.25
_BUSY_STATUSES = (429, 500, 502, 503, 504)  # after which the same request may well succeed
_MOST_REDIRECTS = 10
_CHUNK_BYTES = 1 << 23
_MOST_LOG_KEYS = 1000  # that are looked at to tell whether a folder is a table
_FILE_IN_LOG = r"(?P<root>\w+://.+?)/(?:_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json$)"
_DENIED, _NOT_FOUND = "access is denied.", "no such object."
# S3's own codes, and boto3's words for a single sign-on or other keys that it cannot renew.
_EXPIRED_LOGIN = "<Code>(ExpiredToken|TokenRefreshRequired)<|SSO (session|Token)|Token has expired"
_EXPIRED_LOGIN += "|credentials are still expired"


def expand(url: str) -> list[Source]:
    """Returns what a URL stands for: one file, a Delta table, or the files of a folder or glob."""
    if _is_web(url):
        return [Source(url)]
    if legible(url) != url:
        raise GiniError(
            f"{legible(url)}: an object store's URL cannot hold a login or a query.",
            "Give its keys in the environment, not in the URL.",
        )
    scheme, _, place = url.partition("://")
    scheme = scheme.lower().replace("gcs", "gs")  # the only spelling that all the clients take
    path = f"{scheme}://{place}".rstrip("/")
    with plain_errors(url):
        bucket = BucketClient(path)
        if path != bucket.url and bucket.size_of(path):
            folder, listed, files = path.rpartition("/")[0], [], [path]
        else:
            kind = None if glob.has_magic(path) else bucket.table_format(path)
            if kind == DELTA_LAKE:
                return [Source(path, is_delta=True)]
            if kind is not None:
                raise unreadable_table(url, kind)
            folder, pattern = _split_glob(path)
            listed = sorted(bucket.files_below(folder))
            files = [file for file in listed if _matches(file.removeprefix(f"{folder}/"), pattern)]
    if not files:
        raise GiniError(
            f"{url}: no such object that you may read, and none below or like it.", "Check the URL."
        )
    # A table's log may be in the folder or above it. Below it, the listing has shown every log.
    roots = {match["root"] for file in listed if (match := re.match(_FILE_IN_LOG, file))}
    while folder.startswith(bucket.url):
        roots.add(folder)
        folder = folder.rpartition("/")[0]
    sources = []
    for file in files:
        roots_above = sorted(root for root in roots if file.startswith(f"{root}/"))
        sources.append(Source(file, possible_tables=tuple(roots_above)))
    return sources


def _split_glob(url: str) -> tuple[str, re.Pattern[str]]:
    """Returns the folder before the first wildcard, and a regular expression for the rest.

    The expression ends each part of a path with a slash, the last one too.
    """
    parts = url.split("/")
    literal_parts = list(itertools.takewhile(lambda part: not glob.has_magic(part), parts))
    pattern = ""
    for part in parts[len(literal_parts) :]:
        if part == "**":
            pattern += "(?:[^/]+/)*"
        else:
            # fnmatch anchors the end, and lets a star run across slashes. Neither is wanted here.
            unanchored = fnmatch.translate(part).removesuffix(r"\Z").removesuffix(r"\z")
            pattern += unanchored.replace(".*", "[^/]*") + "/"
    return "/".join(literal_parts), re.compile(pattern)


def _matches(path: str, pattern: re.Pattern[str]) -> bool:
    """Tells whether this is a data file that matches, or that lies in a folder that matches."""
    return bool(pattern.match(f"{path}/")) and not any(map(is_marker, path.split("/")))


class BucketClient:
    """The bucket that a URL lies in.

    Its methods take whole URLs, and raise obstore's errors, so call them inside `plain_errors`.
    """

    def __init__(self, url: str) -> None:
        self.url = "/".join(url.split("/")[:3])
        self._store = _store_at(self.url)

    def get(self, url: str, **options: Any) -> Any:
        return self._store.get(self._key(url), options=options)

    def size_of(self, url: str) -> int | None:
        """Returns None if there is no such object, which a limited role is told as a denial."""
        try:
            return int(self._store.head(self._key(url))["size"])
        except Exception as error:
            if isinstance(error, FileNotFoundError) or is_denial(error):
                return None
            if _status_in(str(error)) == HTTPStatus.BAD_REQUEST:
                self.get(url, range=(0, 1))  # it fails too, but its answer has a body that says why
            raise

    def files_below(self, folder: str) -> Iterator[str]:
        """Passes over empty objects, since they often stand for folders."""
        for batch in self._store.list(self._key(folder) or None):
            yield from (f"{self.url}/{each['path']}" for each in batch if each["size"])

    def table_format(self, folder: str) -> str | None:
        """Returns the kind of table whose log is in this folder, if there is one."""
        for kind, log in LOG_FOLDERS.items():
            for file in itertools.islice(self.files_below(f"{folder}/{log}"), _MOST_LOG_KEYS):
                # Any folder may be called metadata, so Iceberg is known by the files in it.
                if kind != ICEBERG or file.endswith(".metadata.json"):
                    return kind
        return None

    def _key(self, url: str) -> str:
        return url.removeprefix(self.url).removeprefix("/")


@functools.cache
def _store_at(bucket: str) -> Any:
    """Returns obstore's client. All the files of a bucket share one, and its connections."""
    import obstore.store

    options: dict[str, Any] = {}
    if profile := _profile_for(bucket):
        options = {"config": profile.place, "credential_provider": profile.provider}
    return obstore.store.from_url(
        bucket,
        client_options=cast(Any, _time_limits() | _http_option(bucket)),
        retry_config={"max_retries": RETRIES, "retry_timeout": RETRY_PERIOD},
        **options,
    )


def forget_logins() -> None:
    """Has the keys looked up again, since in Python they may be renewed between two calls."""
    aws.current_profile.cache_clear()
    _store_at.cache_clear()


def _profile_for(url: str) -> aws.Profile | None:
    return aws.current_profile() if url.startswith("s3") else None


def first_bytes(url: str, count: int) -> bytes | None:
    """Returns the start of a file, or None if the server cannot send a part of one."""
    with plain_errors(url):
        if not _is_web(url):
            return bytes(BucketClient(url).get(url, range=(0, count)).bytes())
        with _web_response(url, {"Range": f"bytes=0-{count - 1}"}) as response:
            return response.read(count) if response.status == HTTPStatus.PARTIAL_CONTENT else None


def download(url: str, path: Path) -> Path:
    """Writes all the bytes of a file to this path, and returns the path."""
    with plain_errors(url), path.open("wb") as file:
        if _is_web(url):
            with _web_response(url, {}) as response:
                file.writelines(response.stream(_CHUNK_BYTES, decode_content=False))
        else:
            file.writelines(BucketClient(url).get(url))
    return path


def download_if_present(url: str, workspace: Workspace) -> Path | None:
    """Returns a copy of the file, or None if there is none. A signed link leads to no other."""
    if _is_web(url) and re.search("[?#]", url):
        return None
    with contextlib.suppress(_UnavailableError):
        return download(url, workspace.new_file())
    return None


def fetched_once(frame: pl.LazyFrame, source: Source, workspace: Workspace) -> Table:
    """Returns a table that Polars reads on its server. A scan keeps the columns that it fetches."""
    table = typed_table(frame, source)

    def broke_off(error: BaseException) -> GiniError:
        if known := _known_fault(str(error)):
            problem, remedy = known
            return UndecodableError(f"{table.label}: {problem}", remedy)
        return UndecodableError(
            f"{table.label} could not be read to its end.",
            "Check the network and the keys, and that none of its files is gone.",
        )

    def read(request: ColumnRequest) -> Scan:
        with translating(READ_ERRORS, broke_off):
            fetched = workspace.keep(table.read(request).frame, table.known_rows)
        return replace(scan_typed(fetched.drop(ROW), table.known_rows, {}), frame=fetched)

    return replace(table, read=read)


def polars_options(url: str) -> dict[str, Any]:
    """Returns the options for an object store. For a web server Polars ignores them."""
    retries = {"max_retries": RETRIES, "retry_timeout_ms": _retry_milliseconds()}
    return {**_access_options(url), **_time_limits(), **retries}


def deltalake_options(url: str) -> dict[str, str]:
    """deltalake has no limit on silence, so it gets a long one on each whole request."""
    limits = {"connect_timeout": _silences(1), "timeout": _silences(30)}
    retries = {"max_retries": str(RETRIES), "retry_timeout": f"{_retry_milliseconds()}ms"}
    return {**_access_options(url), **limits, **retries}


def _access_options(url: str) -> dict[str, str]:
    with plain_errors(url):
        profile = _profile_for(url)
        return (profile.settings() if profile else {}) | _http_option(url)


def _retry_milliseconds() -> int:
    return RETRY_PERIOD // timedelta(milliseconds=1)


def _time_limits() -> dict[str, str]:
    """The limit on a whole request cannot be switched off, only put out of reach."""
    return {"connect_timeout": _silences(1), "read_timeout": _silences(1), "timeout": "30days"}


def _silences(count: int) -> str:
    return f"{count * SILENCE_SECONDS * 1000:.0f}ms"


def _http_option(url: str) -> dict[str, str]:
    """Lets a store's client use plain HTTP only if the user has named an endpoint without TLS."""
    profile = _profile_for(url)
    for name, value in {**os.environ, **(profile.place if profile else {})}.items():
        if re.match("(?i)(AWS|AZURE)_.*ENDPOINT", name) and value.lower().startswith("http://"):
            return {"allow_http": "true"}
    return {}


def _is_web(url: str) -> bool:
    """Tells a web server's URL from an object store's."""
    return url.lower().startswith(("http://", "https://"))


@contextlib.contextmanager
def _web_response(url: str, headers: dict[str, str]) -> Iterator[Any]:
    """Yields the answer to a GET request. No redirect may leave TLS, or is told the login."""
    headers_with_login = headers | _login_header("Authorization", url)
    for _ in range(_MOST_REDIRECTS + 1):
        with _web_client(url) as client, _request(client, url, headers_with_login) as response:
            location = response.get_redirect_location()
            if not location:
                if response.status >= HTTPStatus.MULTIPLE_CHOICES:
                    break
                yield response
                return
        target = urljoin(_without_login(url), location)
        if urlsplit(url).scheme == "https" and urlsplit(target).scheme != "https":
            raise _UnsafeRedirectError
        url, headers_with_login = target, headers
    raise ConnectionError(f"status code: {response.status}")  # which is how obstore words it


def _web_client(url: str) -> Any:
    """Returns a client that goes through the environment's proxy, if this URL has one."""
    import urllib.request

    import urllib3

    parts = urlsplit(_without_login(url))
    proxy = urllib.request.getproxies().get(parts.scheme)
    if not proxy or urllib.request.proxy_bypass(parts.netloc):
        return urllib3.PoolManager()
    if "://" not in proxy:
        proxy = f"http://{proxy}"
    return urllib3.ProxyManager(proxy, proxy_headers=_login_header("Proxy-Authorization", proxy))


def _request(client: Any, url: str, headers: dict[str, str]) -> Any:
    import urllib3

    retries = urllib3.Retry(
        RETRIES,
        connect=0,  # a mistyped host or an unknown certificate will not mend itself
        other=0,
        status_forcelist=_BUSY_STATUSES,
        raise_on_status=False,
        backoff_factor=WEB_BACKOFF,
        retry_after_max=round(SILENCE_SECONDS),
    )
    with _web_log_muted():
        return client.request(
            "GET",
            _without_login(url),
            headers=headers,
            timeout=SILENCE_SECONDS,
            retries=retries,
            redirect=False,
            preload_content=False,
            decode_content=False,
        )


@contextlib.contextmanager
def _web_log_muted() -> Iterator[None]:
    """urllib3 would write a link's signature into the log of the program that calls gini."""
    own_thread = threading.get_ident()

    def is_of_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != own_thread

    with contextlib.ExitStack() as stack:
        for part in ("connection", "connectionpool", "util.retry"):
            log = logging.getLogger(f"urllib3.{part}")
            log.addFilter(is_of_another_thread)
            stack.callback(log.removeFilter, is_of_another_thread)
        yield


def _login_header(name: str, url: str) -> dict[str, str]:
    login = unquote(urlsplit(url).netloc.rpartition("@")[0])
    return {name: f"Basic {base64.b64encode(login.encode()).decode()}"} if login else {}


def _without_login(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


class _UnsafeRedirectError(Exception):
    """A server with TLS has pointed to an address without it."""


class _UnavailableError(GiniError):
    """The file is missing or denied. A role that may not list a store cannot tell which."""


def plain_errors(url: str) -> contextlib.AbstractContextManager[None]:
    """Turns any failure to reach this URL into a GiniError that holds no secret."""

    def translate(error: BaseException) -> GiniError:
        problem, remedy = diagnose(error, url)
        error_class = _UnavailableError if problem in (_DENIED, _NOT_FOUND) else GiniError
        return error_class(f"{legible(url)}: {problem}", remedy)

    return translating((Exception,), translate)  # each client has classes of its own


def is_denial(error: Exception) -> bool:
    return diagnose(error, "")[0] == _DENIED


def diagnose(error: BaseException, url: str) -> tuple[str, str]:
    """Returns what went wrong, and the remedy."""
    if isinstance(error, _UnsafeRedirectError):
        return (
            "the server redirects to an address that is not encrypted.",
            "Ask for a link that stays on https, or download the file yourself.",
        )
    # urllib3 wraps the cause in words that include the URL, which must not be searched.
    cause = error.__cause__ if type(error).__name__ == "MaxRetryError" else error
    complaint = f"{type(cause).__name__} {cause}"
    if known := _known_fault(complaint):
        return known
    status = _status_in(complaint)
    if status in _BUSY_STATUSES:
        return (
            f"the server answered with status {status}, also when asked again.",
            "Try again later.",
        )
    denied = "Denied|Unauthenticated|Forbidden|Unauthorized|[Cc]redentials"
    if status in (401, 403) or re.search(denied, complaint):
        return _DENIED, _remedy_for_denial(url)
    if status in (404, 410) or re.search("NotFound|NoSuchBucket", complaint):
        return _NOT_FOUND, "Check the URL."
    if "CERTIFICATE" in complaint.upper():
        return "the server's certificate is not trusted.", "Point SSL_CERT_FILE to its authority's."
    if isinstance(cause, ValueError) and _is_web(url):
        return "this is not a valid URL.", "Encode its special characters."
    problem = f"answered with status {status}" if status else "cannot be reached, or broke off"
    suspects = "the URL and the network" if _is_web(url) else "the URL, the network and the region"
    return f"the server {problem}.", f"Check {suspects}, and try again."


def _known_fault(complaint: str) -> tuple[str, str] | None:
    """Returns the problem and the remedy, if the complaint is one that its status would mistell."""
    if re.search(_EXPIRED_LOGIN, complaint):
        return "the login has expired.", "Sign in again, as with aws sso login, or renew the keys."
    if "<Code>InvalidObjectState<" in complaint:
        return (
            "the data is in an archive, such as Glacier.",
            "Restore it first, as with aws s3api restore-object.",
        )
    if complaint.startswith("ProfileNotFound"):
        return "there is no AWS profile of that name.", "Check AWS_PROFILE."
    return None


def _status_in(complaint: str) -> int | None:
    found = re.search(r"status code: (\d+)", complaint)
    return int(found[1]) if found else None


def _remedy_for_denial(url: str) -> str:
    if _is_web(url):
        return "Check that the link has not expired."
    if url.lower().startswith("s3"):
        return "Check the keys, such as AWS_ACCESS_KEY_ID, or AWS_PROFILE."
    if url.lower().startswith(("gs", "gcs")):
        return "Check the keys, such as GOOGLE_APPLICATION_CREDENTIALS."
    return "Check the keys, such as AZURE_STORAGE_ACCOUNT_KEY."
