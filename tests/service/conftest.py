"""Real services and mock ones, all on loopback ports that the system picks."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

import httpx
import psutil
import pytest

from certify.support.launching import child_environment


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("CERTIFY_CLOUD") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@dataclass
class Service:
    url: str
    process: subprocess.Popen

    def get(self, route):
        return httpx.get(self.url + route, trust_env=False, timeout=120)

    def post(self, **request):
        return httpx.post(self.url + "/v1/plan", trust_env=False, timeout=120, **request)

    def workers(self):
        return psutil.Process(self.process.pid).children()

    def wait_for_requests(self, count):
        deadline = time.monotonic() + 120
        while self.get("/v1/health").json()["requests"] != count:
            assert time.monotonic() < deadline
            time.sleep(0.05)


@contextmanager
def serving(*options, token=None):
    command = [sys.executable, "-m", "certify", "serve", "--port", "0", "--json", *options]
    environment = child_environment() | ({"CERTIFY_CLOUD_TOKEN": token} if token else {})
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        try:
            service = Service(json.loads(process.stdout.readline())["url"], process)
            service.wait_for_requests(0)
            yield service
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def service():
    with serving("--request-kib", "64") as running:
        yield running


@pytest.fixture
def start_service():
    return serving


class Mock(BaseHTTPRequestHandler):
    def do_POST(self):
        self.body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.requests.append(self)
        with suppress(OSError):
            self.server.behaviour(self)

    def reply(self, body, status=200, **headers):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def mock_cloud():
    """Makes a server that answers each request with `behaviour(handler)`."""
    servers = []

    def start(behaviour):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Mock)
        server.behaviour, server.requests, server.ending = behaviour, [], Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.ending.set()
        server.shutdown()
        server.server_close()
