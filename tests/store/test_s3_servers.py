"""Which S3 server is used, and servers that treat conditional writes in their own way."""

import hashlib
import os
import socket
import ssl
import struct
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from hresflow.errors import InputError, RunError
from hresflow.store import lease, s3
from hresflow.store.location import Location, storage_errors
from hresflow.store.lock import locked
from tests.clusters.processes import until
from tests.store.test_lock import elsewhere

STORE, LOCK = "s3://bucket/a.zarr", "/bucket/.a.zarr.lock"


class Objects(BaseHTTPRequestHandler):
    """As much of S3 as a lease needs. The server's `accepts` gives the If-Match that it takes for a tag."""

    def do_GET(self):
        self.answer(200, self.server.files[self.path]) if self.path in self.server.files else self.answer(404)

    def do_PUT(self):
        body, files = self.rfile.read(int(self.headers["Content-Length"])), self.server.files
        if self.server.resets:
            self.server.resets -= 1
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.rfile.close()
            return self.connection.close()
        if "If-None-Match" in self.headers and self.path in files:
            return self.answer(412)
        if self.headers["If-Match"] not in (None, self.server.accepts(self.tag())):
            return self.answer(412)
        files[self.path] = body
        return self.answer(200)

    def do_POST(self):  # a deletion
        self.rfile.read(int(self.headers["Content-Length"]))
        self.server.files.pop(LOCK)
        self.answer(200, b"<DeleteResult><Deleted><Key>.a.zarr.lock</Key></Deleted></DeleteResult>")

    def tag(self):
        return hashlib.sha256(self.server.files.get(self.path, b"")).hexdigest()

    def answer(self, code, body=b""):
        self.server.requests += 1
        self.send_response(code)
        self.send_header("ETag", f'"{self.tag()}"')
        self.send_header("Last-Modified", self.date_time_string())
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *ignored):
        pass


@contextmanager
def serving(tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Objects) as served:
        served.files, served.requests, served.resets = {}, 0, 0
        if tls:
            served.socket = tls.wrap_socket(served.socket, server_side=True)
        threading.Thread(target=served.serve_forever, args=[0.01]).start()
        try:
            yield served
        finally:
            served.shutdown()


@pytest.fixture
def config(monkeypatch, tmp_path):
    """The AWS config file, in an environment that holds keys and nothing else."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = {
        "AWS_ACCESS_KEY_ID": "key",
        "AWS_SECRET_ACCESS_KEY": "secret",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_CONFIG_FILE": str(tmp_path / "config"),
        "HRESFLOW_S3_RETRY_SECONDS": "1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    return tmp_path / "config"


@pytest.fixture
def server(config, monkeypatch):
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.02)
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.05)
    with serving() as served:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{served.server_port}")
        yield served


@pytest.mark.parametrize("accepts", [lambda tag: f'"{tag}"', str], ids=["quoted", "bare, as Ceph"])
def test_a_lease_is_taken_over_and_renewed_with_either_form_of_tag(server, accepts):
    server.accepts, server.files[LOCK] = accepts, elsewhere()
    with locked(Location(STORE)):
        first = server.files[LOCK]
        assert b"theirs" not in first
        until(lambda: server.files[LOCK] != first, "a renewal")
    assert server.files == {}


def test_a_lease_is_taken_though_the_server_resets_a_connection(server):
    server.accepts, server.resets = str, 2
    with locked(Location(STORE)):
        assert (server.resets, list(server.files)) == (0, [LOCK])


@pytest.mark.parametrize("left", [{}, {LOCK: elsewhere()}], ids=["new", "resumed"])
def test_a_server_that_takes_no_tag_is_named_after_a_few_requests(server, left):
    server.accepts, server.files = lambda tag: "", dict(left)
    with pytest.raises(RunError, match="must support conditional writes"), locked(Location(STORE)):
        pass
    assert server.files == left
    assert server.requests < 100


def test_a_server_with_a_private_authority_is_trusted_through_the_aws_setting(config, monkeypatch, tmp_path):
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    leaf = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    for name, more in (("ca", ""), ("node", leaf)):
        command = f"{new} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "node.pem", tmp_path / "node.key")
    with serving(context) as served:
        served.files["/bucket/a.zarr/a"] = b"1"
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"https://127.0.0.1:{served.server_port}")
        monkeypatch.setenv("HRESFLOW_S3_RETRY_SECONDS", "0")
        with pytest.raises(RunError, match="AWS_CA_BUNDLE"):
            Location(STORE).read("a")
        monkeypatch.setenv("AWS_CA_BUNDLE", str(tmp_path / "ca.pem"))
        assert Location(STORE).read("a") == b"1"


PROFILE = "[default]\nendpoint_url = http://127.0.0.1:1\n"
SERVICES = PROFILE + "services = own\n[services own]\ns3 =\n  endpoint_url = http://127.0.0.1:2\n"
ANY, OF_S3 = {"AWS_ENDPOINT_URL": "http://127.0.0.1:3"}, {"AWS_ENDPOINT_URL_S3": "http://127.0.0.1:4/"}


@pytest.mark.parametrize(
    ("text", "variables", "port"),
    [(PROFILE, {}, 1), (SERVICES, {}, 2), (SERVICES, ANY, 3), (SERVICES, ANY | OF_S3, 4)],
)
def test_the_server_is_found_in_the_order_of_the_aws_tools(config, monkeypatch, text, variables, port):
    config.write_text(text)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert s3.open_prefix(STORE).config["endpoint"] == f"http://127.0.0.1:{port}"  # opening sends nothing


@pytest.mark.parametrize("text", ["services = absent", "endpoint_url = hidden words"])
def test_settings_that_cannot_be_used_are_refused_and_not_replaced_by_aws(config, text):
    config.write_text(f"[default]\n{text}\n")
    with pytest.raises((InputError, RunError), match=r"~/\.aws") as refusal, storage_errors(Location(STORE)):
        s3.open_prefix(STORE)
    assert "hidden" not in str(refusal.value)
