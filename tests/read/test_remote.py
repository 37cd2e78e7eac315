"""S3 on moto, and the web. Both servers listen on the loopback address, with dummy keys."""

import base64
import contextlib
import datetime
import http.server
import io
import ipaddress
import json
import os
import socket
import ssl
import subprocess
import sys
import threading
import urllib.error
import urllib.request
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import boto3
import numpy as np
import polars as pl
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from deltalake import write_deltalake
from moto.server import ThreadedMotoServer

from gini_cli.read import remote
from gini_cli.read.sources import Source
from tests.read.aws_on_loopback import SECRET, environment
from tests.read.databases_with_logs import COMMITTED, FLAGS, WRITERS
from tests.read.small_table import COLUMNS, CSV, FRAME, assert_read


def parquet(frame):
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def s3():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with environment(f"http://127.0.0.1:{server.get_host_and_port()[1]}"):
        client = boto3.Session(region_name="us-east-1").client("s3")
        client.create_bucket(Bucket="data")
        for key, body in {
            "one.parquet": parquet(FRAME),
            "one [1].csv": CSV.replace(",", ";").replace(".", ",").encode("utf-16"),
            "out/year=2024/a.parquet": parquet(FRAME[:2]),
            "out/year=2025/b.csv": FRAME[2:].write_csv().encode(),
            "out/_SUCCESS": b"",
            "out/_committed_1": b"{}",
            "outer/c.csv": CSV.encode(),
        }.items():
            client.put_object(Bucket="data", Key=key, Body=body)
        for rows, mode in ((FRAME[:2], "append"), (FRAME, "overwrite")):
            options = {"allow_http": "true"}
            write_deltalake("s3://data/t", rows.to_arrow(), mode=mode, storage_options=options)
        mapping = {"delta.columnMapping.mode": "name"}
        write_deltalake("s3://data/mapped", FRAME, configuration=mapping, storage_options=options)
        yield client
    server.stop()


@pytest.mark.usefixtures("s3")
@pytest.mark.parametrize(
    "key", ["one.parquet", "one [1].csv", "out", "out/", "out/*/*", "out/**/[ab].*", "t"]
)
def test_files_folders_globs_and_delta(gini, key):
    outcome = gini("score", f"s3://data/{key}", *COLUMNS)
    assert_read(outcome)
    assert outcome.err == ""


@pytest.mark.usefixtures("s3")
def test_partitions_versions_and_the_guard(gini):
    assert gini("score", "s3://data/out/*/*", *COLUMNS, "--where", "year=2025").json["rows"] == 4
    assert gini("score", "s3://data/t", *COLUMNS, "--delta-version", 0).json["rows"] == 2
    assert "has deleted or replaced" in gini("score", "s3://data/t/*.parquet", *COLUMNS).error


@pytest.mark.usefixtures("s3")
@pytest.mark.parametrize("url", ["s3://data/absent.csv", "s3://absent/a.csv", "s3://data/*.xlsx"])
def test_a_missing_object(gini, url):
    assert f"{url}: no such object" in gini("score", url, *COLUMNS).error


@pytest.mark.usefixtures("s3")
def test_a_delta_table_with_column_mapping():
    """In a process of its own: deltalake reads with Python's lock held, and moto needs it."""
    command = [sys.executable, "-m", "gini_cli", "score", "s3://data/mapped", *COLUMNS]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    assert_read(SimpleNamespace(json=json.loads(done.stdout)))


def test_a_signed_link(gini, s3):
    url = s3.generate_presigned_url("get_object", {"Bucket": "data", "Key": "one.parquet"})
    outcome = gini("score", url, *COLUMNS, "--verbose")
    assert_read(outcome)
    assert outcome.json["inputs"] == [url.partition("?")[0]]
    assert "Signature" not in outcome.out + outcome.err


def byte_range(header, size):
    """Returns the start and the end of bytes=2-5, of bytes=2- or of bytes=-5, the last five."""
    first, last = header.removeprefix("bytes=").split("-")
    if not first:
        return max(0, size - int(last)), size
    if not last:
        return int(first), size
    return int(first), min(int(last) + 1, size)


class Handler(http.server.BaseHTTPRequestHandler):
    """A file's name says what the server does wrong.

    It ignores a range for `whole`, refuses HEAD for `signed`, refuses everything for `denied`, and
    sends a byte too few for `cut`.
    """

    def do_HEAD(self):
        self.answer(with_body=False)

    def do_GET(self):
        self.answer(with_body=True)

    def answer(self, with_body):
        name = self.path.partition("?")[0].strip("/")
        body = self.server.files.get(name, b"")
        status = 200 if name in self.server.files else 404
        headers = {"Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT"}
        if name.startswith("denied") or (name == "signed" and not with_body):
            status, body = 403, b""
        elif status == 200 and "Range" in self.headers and name != "whole":
            start, end = byte_range(self.headers["Range"], len(body))
            headers["Content-Range"] = f"bytes {start}-{end - 1}/{len(body)}"
            status, body = 206, body[start:end]
        headers["Content-Length"] = len(body)
        if name == "cut":
            headers["Content-Length"] += 1
        self.send_response(status)
        for key, value in headers.items():
            self.send_header(key, str(value))
        self.end_headers()
        if with_body:
            self.server.sent += len(body)
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def web(monkeypatch):
    monkeypatch.setattr(remote, "RETRIES", 1)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {"whole": parquet(FRAME), "signed": parquet(FRAME), "cut": CSV.encode()}
        server.sent = 0
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("name", ["whole", "signed"])
def test_a_server_that_does_less(gini, web, name):
    assert_read(gini("score", f"{web.url}/{name}?sig={SECRET}", *COLUMNS))


def test_only_the_needed_columns_are_fetched_and_only_once(gini, web):
    names = ["y", "w", "p", *(f"unused{index}" for index in range(27))]
    values = np.random.default_rng(1).random((30, 150_000))
    web.files["wide"] = parquet(pl.DataFrame(dict(zip(names, values, strict=True))))
    assert gini("score", f"{web.url}/wide", *COLUMNS, "--ci", "--ties").json["rows"] == 150_000
    assert web.sent < 0.15 * len(web.files["wide"])


@pytest.mark.parametrize(
    ("name", "cause"),
    [("denied", "access is denied"), ("absent", "no such object"), ("cut", "broke off")],
)
def test_a_failure_is_one_line_with_no_secret(gini, web, name, cause):
    url = web.url.replace("//", f"//me:{SECRET}@")
    message = gini("score", f"{url}/{name}?token={SECRET}", *COLUMNS).error
    assert cause in message
    assert f"{web.url}/{name}:" in message
    assert SECRET not in message


@pytest.mark.usefixtures("s3")
def test_a_store_that_denies_or_is_silent(gini, web, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.url)
    assert "access is denied" in gini("score", "s3://denied/a.csv", *COLUMNS).error
    monkeypatch.setattr(remote, "SILENCE_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        monkeypatch.setenv("AWS_ENDPOINT_URL", url)
        for name in ("s3://data/one.parquet", f"{url}/a.csv"):
            assert "cannot be reached" in gini("score", name, *COLUMNS).error


@pytest.mark.parametrize("writer", WRITERS)
def test_a_database_is_fetched_with_its_log(gini, s3, web, tmp_path, writer):
    folder = writer.__name__
    for name, content in writer(tmp_path).items():
        s3.put_object(Bucket="data", Key=f"{folder}/{name}", Body=content)
        web.files[name] = content
    for url in (f"s3://data/{folder}/a.db", f"s3://data/{folder}", f"{web.url}/a.db"):
        run = gini("score", url, *FLAGS)
        assert (run.json["rows"], run.gini) == COMMITTED
    for url in (f"s3://data/{folder}/alone", f"{web.url}/alone"):
        s3.put_object(Bucket="data", Key=f"{folder}/alone", Body=web.files["a.db"])
        web.files["alone"] = web.files["a.db"]
        assert gini("score", url, *FLAGS).gini == 1


@contextlib.contextmanager
def serving(answer, tls=None):
    """`answer` takes the request, and returns a status, headers and a body."""

    class Answering(Handler):
        def answer(self, with_body):
            status, headers, body = answer(self)
            self.send_response(status)
            if "Transfer-Encoding" not in headers:
                headers = {"Content-Length": str(len(body))} | headers
            for key, value in headers.items():
                self.send_header(key, value)
            self.end_headers()
            self.wfile.write(body if with_body else b"")

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Answering) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.mark.usefixtures("web")
def test_a_file_of_unknown_length(gini):
    body = b"%x\r\n%s\r\n0\r\n\r\n" % (len(CSV), CSV.encode())
    with serving(lambda _: (200, {"Transfer-Encoding": "chunked"}, body)) as url:
        assert_read(gini("score", f"{url}/export", *COLUMNS))


@pytest.mark.usefixtures("web")
def test_no_redirect_is_told_the_login(gini):
    logins = {}

    def answer(request):
        logins[request.path] = request.headers["Authorization"]
        if request.path == "/here":
            return 200, {}, CSV.encode()
        return 302, {"Location": "/here" if request.path == "/moved" else "/circle"}, b""

    with serving(answer) as url:
        assert_read(gini("score", url.replace("//", "//me:a%40b@") + "/moved", *COLUMNS))
        assert logins == {"/moved": "Basic " + base64.b64encode(b"me:a@b").decode(), "/here": None}
        assert "status 302" in gini("score", f"{url}/circle", *COLUMNS).error


def test_the_proxy_of_the_environment(gini, web, monkeypatch):
    seen = set()

    def answer(request):
        seen.add((request.path, request.headers["Proxy-Authorization"]))
        return 200, {}, CSV.encode()

    with serving(answer) as proxy:
        monkeypatch.setenv("http_proxy", proxy.replace("//", "//me:pw@"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        assert "no such object" in gini("score", f"{web.url}/a.csv", *COLUMNS).error
        monkeypatch.setenv("no_proxy", "")
        assert_read(gini("score", f"{web.url}/a.csv", *COLUMNS))
    assert seen == {(f"{web.url}/a.csv", "Basic " + base64.b64encode(b"me:pw").decode())}


@pytest.fixture
def limit_role(s3, monkeypatch):
    """Puts a server before moto that lists only below a prefix, and else answers with a status."""
    monkeypatch.setattr(remote, "RETRIES", 1)
    limits = {}

    def answer(request):
        parts = urlsplit(request.path)
        listed = parse_qs(parts.query).get("prefix")
        if listed and not listed[0].startswith(limits["prefix"]):
            return limits["status"], {}, b""
        url = s3.meta.endpoint_url + request.path
        forwarded = urllib.request.Request(url, None, dict(request.headers), method=request.command)
        try:
            with urllib.request.urlopen(forwarded) as response:
                return response.status, dict(response.headers), response.read()
        except urllib.error.HTTPError as error:
            error.close()
            # Such a role is told that an object is missing only where it may list.
            is_told = parts.path.startswith(f"/data/{limits['prefix']}")
            return error.code if is_told else 403, {}, b""

    with serving(answer) as url:
        monkeypatch.setenv("AWS_ENDPOINT_URL", url)
        yield limits.update


@pytest.mark.parametrize(("status", "error"), [(403, "--allow deleted-rows"), (503, "status 503")])
def test_a_delta_log_that_cannot_be_listed(gini, s3, limit_role, status, error):
    key = s3.list_objects_v2(Bucket="data", Prefix="t/part")["Contents"][0]["Key"]
    limit_role(prefix="nothing", status=status)
    assert error in gini("score", f"s3://data/{key}", *COLUMNS).error


@pytest.mark.parametrize(
    ("prefix", "name"),
    [("team/", "team/spark"), ("nothing", "team/spark/{part}"), ("nothing", "one.parquet")],
)
def test_a_limited_role_reads_plain_parquet(gini, s3, limit_role, prefix, name):
    part = "part-00000-6f1b8f0c-3c1e-4a5b-9d7e-0a1b2c3d4e5f-c000.snappy.parquet"
    s3.put_object(Bucket="data", Key=f"team/spark/{part}", Body=parquet(FRAME))
    s3.put_object(Bucket="data", Key="team/spark/_SUCCESS", Body=b"")
    limit_role(prefix=prefix, status=403)
    assert_read(gini("score", f"s3://data/{name.format(part=part)}", *COLUMNS, "--strict"))


@pytest.mark.parametrize("name", ["out", "t"])
def test_a_limited_role_reads_its_own_folder_or_table(gini, limit_role, name):
    limit_role(prefix=f"{name}/", status=403)
    assert_read(gini("score", f"s3://data/{name}", *COLUMNS, "--strict"))


@pytest.fixture
def profile(s3, tmp_path, monkeypatch):
    """Only a profile has the keys and the endpoint. Returns a count of the requests for keys."""
    keys = {"Version": 1, "AccessKeyId": "dummy", "SecretAccessKey": SECRET, "SessionToken": SECRET}
    calls, script = tmp_path / "calls", tmp_path / "keys.sh"
    script.write_text(f"echo >> {calls}; echo '{json.dumps(keys)}'")
    (tmp_path / "config").write_text(
        f"[profile minio]\nendpoint_url = {s3.meta.endpoint_url}\n"
        f"credential_process = sh {script}\n"
    )
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_REGION", "AWS_ENDPOINT_URL"):
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_PROFILE", "minio")
    monkeypatch.setattr(remote, "RETRIES", 0)
    remote.forget_logins()
    assert remote.deltalake_options("s3://data")["aws_endpoint_url"] == s3.meta.endpoint_url
    calls.write_text("")
    return lambda: calls.read_text().count("\n")


@pytest.mark.parametrize("key", ["one [1].csv", "one.parquet", "t"])
def test_a_profile_gives_the_endpoint_and_is_asked_once_in_each_run(gini, profile, key):
    for run in (1, 2):
        outcome = gini("score", f"s3://data/{key}", *COLUMNS, "--verbose")
        assert_read(outcome)
        assert "fetched whole" not in outcome.err
        assert SECRET not in outcome.out + outcome.err
        assert profile() == run


def test_many_files_share_one_login(gini, s3, profile):
    keys = [f"many/{number}.csv" for number in range(4)]
    for key in keys:
        s3.put_object(Bucket="data", Key=key, Body=CSV.encode())
    assert gini("score", *(f"s3://data/{key}" for key in keys), *COLUMNS).json["rows"] == 24
    assert profile() == 1


def test_keys_in_the_environment_go_to_the_profiles_endpoint(gini, profile, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "dummy")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    assert_read(gini("score", "s3://data/outer", *COLUMNS))
    assert profile() == 0


def test_an_endpoint_in_the_environment_goes_before_the_profiles(gini, profile, web, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.url)
    web.files["data/only_here"] = CSV.encode()
    remote.forget_logins()
    assert remote.first_bytes("s3://data/only_here", 3) == b"y,w"


@pytest.mark.usefixtures("profile")
def test_a_profile_that_cannot_be_read(gini, monkeypatch):
    monkeypatch.setenv("AWS_PROFILE", "mistyped")
    monkeypatch.setenv("AWS_ENDPOINT_URL", os.environ["HTTP_PROXY"])
    assert "no AWS profile" in gini("score", "s3://data/outer", *COLUMNS).error
    monkeypatch.setitem(sys.modules, "boto3", None)
    assert "pip install boto3" in gini("score", "s3://data/outer", *COLUMNS).error


@pytest.mark.usefixtures("s3")
@pytest.mark.parametrize("is_delta", [False, True])
def test_an_expired_token(gini, monkeypatch, is_delta):
    body = f"<Error><Code>ExpiredToken</Code><Token-0>{SECRET}</Token-0></Error>".encode()
    if is_delta:  # it expires just before the log is read
        monkeypatch.setattr(remote, "expand", lambda url: [Source(url, is_delta=True)])
    with serving(lambda _: (400, {}, body)) as url:
        monkeypatch.setenv("AWS_ENDPOINT_URL", url)
        message = gini("score", "s3://data/one.parquet", *COLUMNS).error
    assert "expired" in message
    assert SECRET not in message


def test_an_archived_object(gini, s3):
    s3.put_object(Bucket="data", Key="cold.csv", Body=CSV.encode(), StorageClass="GLACIER")
    assert "restore-object" in gini("score", "s3://data/cold.csv", *COLUMNS).error
    s3.restore_object(Bucket="data", Key="cold.csv", RestoreRequest={"Days": 1})
    assert_read(gini("score", "s3://data/cold.csv", *COLUMNS))


@pytest.mark.parametrize("scheme", ["gs", "gcs"])
def test_both_names_of_googles_store(gini, s3, monkeypatch, scheme):
    """Google's store takes these requests in S3's form, so moto can answer them."""
    account = dict.fromkeys(("private_key", "private_key_id", "client_email"), "")
    account |= {"gcs_base_url": s3.meta.endpoint_url, "disable_oauth": True}
    monkeypatch.setenv("GOOGLE_SERVICE_ACCOUNT_KEY", json.dumps(account))
    monkeypatch.setattr(remote, "RETRIES", 0)
    s3.put_object(Bucket="data", Key="open.csv", Body=CSV.encode(), ACL="public-read")
    assert_read(gini("score", f"{scheme}://data/open.csv", *COLUMNS))


@pytest.fixture
def tls(tmp_path, monkeypatch):
    """A server's context, with a certificate for the loopback address that the clients trust."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=test")
    dates = datetime.datetime(2020, 1, 1), datetime.datetime(2120, 1, 1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, *dates)
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    path = tmp_path / "server.pem"
    private_key = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    path.write_bytes(certificate.public_bytes(pem) + private_key)
    monkeypatch.setenv("SSL_CERT_FILE", str(path))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context


@pytest.mark.usefixtures("s3")
def test_no_redirect_leaves_tls(gini, web, tls, monkeypatch):
    def answer(request):
        if request.path == "/here":
            return 200, {}, CSV.encode()
        return 302, {"Location": "/here" if request.path == "/moved" else f"{web.url}/whole"}, b""

    with serving(answer, tls) as url:
        assert_read(gini("score", f"{url}/moved", *COLUMNS))
        assert "not encrypted" in gini("score", f"{url}/plain", *COLUMNS).error
        monkeypatch.setenv("AWS_ENDPOINT_URL", url)
        assert "s3://data/plain" in gini("score", "s3://data/plain", *COLUMNS).error
    assert web.sent == 0
    with serving(answer) as url:
        assert_read(gini("score", f"{url}/plain", *COLUMNS))


@pytest.mark.usefixtures("web")
def test_a_certificate_that_is_not_trusted(gini, tls, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    with serving(lambda _: (200, {}, CSV.encode()), tls) as url:
        assert "SSL_CERT_FILE" in gini("score", f"{url}/a.csv", *COLUMNS).error
