"""A busy, slow or silent server on the loopback address. It is both a web server and S3."""

import http.server
import io
import itertools
import socket
import struct
import threading
from datetime import timedelta

import pytest

from gini_cli.read import remote
from gini_cli.read.sources import Source
from tests.read.aws_on_loopback import environment
from tests.read.small_table import COLUMNS, CSV, FRAME, assert_read

PIECES = 25  # of a slow answer
BUCKET_NUMBERS = itertools.count()


class Handler(http.server.BaseHTTPRequestHandler):
    """Takes what goes wrong with each GET from the server's `faults`, until they run out."""

    def do_HEAD(self):
        self.send_headers(200, len(self.server.body))

    def do_GET(self):
        if "list-type" in self.path:  # gini looks for a table's log
            self.send_headers(403, 0)
            return
        self.server.requests += 1
        fault = next(self.server.faults, None)
        if isinstance(fault, int):
            self.send_headers(fault, 0, {"Retry-After": self.server.retry_after})
        elif fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            socket.close(self.connection.detach())
        else:
            self.send_body(fault)

    def send_body(self, fault):
        body = self.server.body
        if "Range" in self.headers:
            first, last = self.headers["Range"].removeprefix("bytes=").split("-")
            size = len(body)
            start = int(first) if first else max(0, size - int(last))
            body = body[start : int(last) + 1] if first and last else body[start:]
            content_range = f"bytes {start}-{start + len(body) - 1}/{size}"
            self.send_headers(206, len(body), {"Content-Range": content_range})
        else:
            self.send_headers(200, len(body))
        if fault is None:
            self.wfile.write(body)
        elif fault == "slow":
            ends = [piece * len(body) // PIECES for piece in range(PIECES + 1)]
            for start, end in itertools.pairwise(ends):
                self.wfile.write(body[start:end])
                self.server.finished.wait(remote.SILENCE_SECONDS / 12)
        else:
            self.wfile.write(body[: len(body) // 2])
            if fault == "silent":
                self.server.finished.wait()

    def send_headers(self, status, length, more=None):
        self.send_response(status)
        usual = {"Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT", "ETag": '"1"'}
        for name, value in {"Content-Length": str(length), **usual, **(more or {})}.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(remote, "WEB_BACKOFF", 0.001)
    with (
        http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
        environment(endpoint := f"http://127.0.0.1:{server.server_port}"),
    ):
        # Polars keeps a client for each bucket, with the endpoint that it first had.
        server.urls = {"web": f"{endpoint}/a", "s3": f"s3://bucket{next(BUCKET_NUMBERS)}/a"}
        server.body, server.requests, server.retry_after = CSV.encode(), 0, "0"
        server.finished = threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def as_parquet():
    buffer = io.BytesIO()
    FRAME.write_parquet(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("store", "faults"),
    [
        ("web", [429, 500, 502, None, 503, 504, "reset"]),
        ("s3", [429, 500, 502, None, 503, 504, "reset"]),
        ("s3", [None, 503, "cut"]),
    ],
)
def test_a_download_is_tried_again(gini, server, store, faults):
    server.faults = iter(faults)
    assert_read(gini("score", server.urls[store], *COLUMNS))
    assert server.requests > len(faults)


@pytest.mark.parametrize("is_parquet", [False, True])
def test_a_transfer_that_breaks_off_late_is_repeated(gini, server, monkeypatch, is_parquet):
    """A period of no length stands for one that has run out, and shows that the clients obey it."""
    assert remote.RETRY_PERIOD.days >= 1
    if is_parquet:
        server.body = as_parquet()
    server.faults = iter([None, "cut", "cut"])
    outcome = gini("score", server.urls["s3"], *COLUMNS, "--verbose")
    assert_read(outcome)
    assert "fetched whole" not in outcome.err
    monkeypatch.setattr(remote, "RETRY_PERIOD", timedelta(0))
    server.faults = iter([None, "cut", "cut"])
    outcome = gini("score", server.urls["s3"] + "2", *COLUMNS, "--verbose")
    assert ("fetched whole" if is_parquet else "broke off") in outcome.err


def test_a_download_from_the_web_that_is_cut_short_gives_no_result(gini, server):
    server.faults = iter([None, "cut"])
    assert "broke off" in gini("score", server.urls["web"], *COLUMNS).error


@pytest.mark.parametrize("store", ["web", "s3"])
def test_polars_tries_a_range_again(gini, server, store):
    server.body, server.faults = as_parquet(), iter([None, 503, "reset", None, 429])
    outcome = gini("score", server.urls[store], *COLUMNS, "--verbose")
    assert_read(outcome)
    assert server.requests > 5
    assert "fetched whole" not in outcome.err


@pytest.mark.parametrize("store", ["web", "s3"])
@pytest.mark.parametrize(
    ("status", "requests", "cause"), [(503, 3, "status 503"), (403, 1, "is denied")]
)
def test_a_failure_that_lasts(gini, server, monkeypatch, store, status, requests, cause):
    monkeypatch.setattr(remote, "RETRIES", 2)
    server.faults = itertools.repeat(status)
    assert cause in gini("score", server.urls[store], *COLUMNS).error
    assert server.requests == requests


@pytest.mark.parametrize(("retry_after", "expected"), [("3", 3), ("3600", 10)])
def test_a_pause_follows_the_server_within_limits(server, monkeypatch, retry_after, expected):
    pauses = []
    monkeypatch.setattr("time.sleep", pauses.append)
    server.faults, server.retry_after = iter([503] * 3), retry_after
    assert remote.first_bytes(server.urls["web"], 3) == b"y,w"
    assert pauses == [expected] * 3


def test_a_retry_logs_no_signature(gini, server, caplog):
    caplog.set_level("DEBUG")
    server.faults = iter([503, "reset"])
    assert_read(gini("score", server.urls["web"] + "?sig=s3cr3t", *COLUMNS))
    assert "s3cr3t" not in caplog.text


@pytest.mark.parametrize(("store", "is_parquet"), [("web", False), ("s3", False), ("s3", True)])
def test_a_transfer_may_outlast_the_limit_on_silence(gini, server, monkeypatch, store, is_parquet):
    monkeypatch.setattr(remote, "SILENCE_SECONDS", 0.5)
    monkeypatch.setattr(remote, "RETRIES", 0)
    if is_parquet:
        server.body = as_parquet()
    server.faults = iter([None, "slow"])
    outcome = gini("score", server.urls[store], *COLUMNS, "--verbose")
    assert_read(outcome)
    assert "fetched whole" not in outcome.err


@pytest.mark.parametrize(("store", "is_parquet"), [("web", False), ("s3", False), ("s3", True)])
def test_silence_in_mid_transfer_ends_the_run(gini, server, monkeypatch, store, is_parquet):
    monkeypatch.setattr(remote, "SILENCE_SECONDS", 0.1)
    monkeypatch.setattr(remote, "RETRIES", 1)
    if is_parquet:
        server.body = as_parquet()
    server.faults = itertools.chain([None], itertools.repeat("silent"))
    assert "broke off" in gini("score", server.urls[store], *COLUMNS).error


def test_a_delta_log_is_asked_for_again_but_not_for_ever(gini, server, monkeypatch):
    monkeypatch.setattr(remote, "SILENCE_SECONDS", 0.03)
    monkeypatch.setattr(remote, "RETRIES", 1)
    monkeypatch.setattr(remote, "expand", lambda url: [Source(url, is_delta=True)])
    server.faults = itertools.chain([503], itertools.repeat("silent"))
    assert "Delta Lake table" in gini("score", server.urls["s3"], *COLUMNS).error
    assert server.requests >= 2
