"""`certify serve` as a real process on loopback."""

import asyncio
import json
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest
from typer.testing import CliRunner

import certify
from certify.cli import app
from certify.service import server
from certify.service.app import create_app
from certify.service.client import Cloud, CloudFault
from certify.service.pool import Limits

PROBLEM = certify.load("double_integrator")
LABELS = {"units": {"speed": "m/s"}, "constraints": {"arrive": {"about": "REQ-1"}}}
REQUEST = {"problem": PROBLEM._data}
JSON = {"Content-Type": "application/json"}


def test_health_and_openapi(service):
    assert service.url.startswith("http://127.0.0.1:")
    assert service.get("/v1/health").json()["status"] == "ok"
    assert "openapi.json" in service.get("/docs").text
    paths = service.get("/openapi.json").json()["paths"]
    assert set(paths) == {"/v1/health", "/v1/plan"}
    example = paths["/v1/plan"]["post"]["requestBody"]["content"]["application/json"]["example"]
    assert service.post(json=example).json()["found"] is True


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_workers_memory_is_limited(service):
    service.post(json={})  # the limit is set by the time that a worker answers
    assert 4096 << 20 in [w.rlimit(psutil.RLIMIT_DATA)[0] for w in service.workers()]


def test_concurrent_clients_each_get_their_own_plan(service):
    problems = [PROBLEM.replace({"states": {"position": -5 + i / 4}}) for i in range(6)]
    with ThreadPoolExecutor(6) as clients:
        answers = clients.map(lambda p: service.post(json={"problem": p._data}).json(), problems)
    starts = [answer["design"]["plan"]["states"][0][0] for answer in answers]
    assert starts == pytest.approx([-5 + i / 4 for i in range(6)])


@pytest.mark.parametrize(
    "problem",
    [
        certify.load("first_order"),
        PROBLEM.replace({"sensors": {"speed": 0.01}, "rates": {"u": 1.5}} | LABELS),
        certify.Problem.from_dict({"steps": 3, "states": {"x": [0, 1]}, "next": {"x": "x/2"}}),
    ],
    ids=["lipschitz", "deployed", "no inputs"],
)
def test_the_client_accepts_the_services_plan(service, problem):
    result = certify.run(problem, cloud=service.url, controller="cloud")
    assert "came from" in result.certificate["notes"]["cloud"]
    assert certify.check(result.certificate, problem=problem).verdict == "certified"


def test_a_sound_service_leaves_a_refutation_as_it_is(service):
    result = certify.run(PROBLEM.replace({"states": {"speed": 3}}), cloud=service.url)
    assert result.verdict == "refuted"
    assert "found no safe plan" in result.certificate["notes"]["cloud"]


def test_a_request_reads_no_file_and_runs_no_code(service, tmp_path):
    table, trace = tmp_path / "signals.csv", tmp_path / "trace"
    table.write_text("r\n" + "1\n" * 10)
    code = {"position": f"open({str(trace)!r}, 'w')", "speed": "speed"}
    for problem in (
        str(PROBLEM.save(tmp_path / "problem.toml")),
        "double_integrator",
        PROBLEM._data | {"signals": {"file": str(table)}},
        PROBLEM._data | {"next": code},
    ):
        assert service.post(json={"problem": problem}).status_code == 422
    assert not trace.exists()


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        ({"content": b"{", "headers": JSON}, 422),
        ({"content": b"", "headers": JSON}, 422),
        ({"content": b"[" * 50_000, "headers": JSON}, 422),
        ({"json": {"problem": PROBLEM._data | {"steps": 10**9}}}, 422),
        ({"content": b" " * 66_000, "headers": JSON}, 413),
        ({"content": [b" " * 33_000] * 2, "headers": JSON}, 413),  # sent with no length
        ({"content": json.dumps(REQUEST), "headers": {"Content-Type": "text/plain"}}, 415),
        ({"json": REQUEST, "headers": {"Host": "elsewhere.invalid"}}, 403),
    ],
)
def test_a_bad_request_is_refused_with_a_reason(service, sent, status):
    reply = service.post(**sent)
    assert reply.status_code == status and reply.json()["detail"]


def test_a_slow_upload_is_cut_off():
    async def stalled():
        yield b"{"
        await asyncio.Event().wait()

    async def upload():
        routes = create_app(Limits(1, 0, 1, 1 << 30, 1000, upload_seconds=0.05), None)
        async with httpx.AsyncClient(transport=httpx.ASGITransport(routes)) as client:
            return await client.post("http://127.0.0.1/v1/plan", content=stalled(), headers=JSON)

    assert asyncio.run(upload()).status_code == 408


def test_a_token_is_required_once_it_is_set(start_service, monkeypatch):
    with start_service("--workers", "1", token="open-sesame") as service:
        for header in (b"Basic open-sesame", b"Bearer open-sesam", b"Bearer \xe9", b"Bearer"):
            assert service.post(json=REQUEST, headers={"Authorization": header}).status_code == 401
        with pytest.raises(CloudFault, match="401"):
            Cloud(service.url).design(PROBLEM._model)
        monkeypatch.setenv("CERTIFY_CLOUD_TOKEN", "open-sesame")
        assert Cloud(service.url).design(PROBLEM._model).tube
        assert "open-sesame" not in service.workers()[0].environ().values()


def wait_until_ended(process):
    deadline = time.monotonic() + 120
    try:
        while process.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)
    except psutil.NoSuchProcess:
        pass


def test_a_solve_past_the_time_limit_is_killed(start_service):
    with start_service("--workers", "1", "--solve-seconds", "0.3") as service:
        (worker,) = service.workers()
        worker.suspend()  # a solve that never ends
        assert service.post(json=REQUEST).status_code == 504
        assert not worker.is_running()


def test_overload_a_client_that_leaves_and_a_worker_that_dies(start_service, monkeypatch):
    with start_service("--workers", "1", "--queue", "1") as service, ThreadPoolExecutor() as pool:
        (worker,) = service.workers()
        worker.suspend()
        monkeypatch.setenv("CERTIFY_CLOUD_TIMEOUT", "2")
        with pytest.raises(CloudFault, match="timed out"):
            Cloud(service.url).design(PROBLEM._model)
        wait_until_ended(worker)
        service.wait_for_requests(0)

        assert service.post(json={}).status_code == 422  # which starts another worker
        (worker,) = service.workers()
        worker.suspend()
        solving = pool.submit(service.post, json=REQUEST)
        service.wait_for_requests(1)
        queued = pool.submit(service.post, json=REQUEST)
        service.wait_for_requests(2)
        refused = service.post(json=REQUEST)
        worker.kill()
        assert refused.status_code == 503 and refused.headers["Retry-After"]
        assert solving.result().status_code == 500
        assert queued.result().json()["found"] is True


def test_killing_the_service_in_a_solve_leaves_a_run_and_no_worker(start_service):
    with start_service("--workers", "1") as service, ThreadPoolExecutor() as pool:
        (worker,) = service.workers()
        worker.suspend()
        running = pool.submit(certify.run, PROBLEM, cloud=service.url, controller="cloud")
        service.wait_for_requests(1)
        service.process.kill()
        service.process.wait()
        worker.resume()
        assert running.result().verdict == "certified"
        assert "hung up" in running.result().certificate["notes"]["cloud"]
        wait_until_ended(worker)


@pytest.fixture
def binds(monkeypatch):
    """Records where the service would listen, and opens no socket."""
    asked = []

    def refuse(host, port):
        asked.append(host)
        raise certify.BadInput("stopped before binding")

    monkeypatch.setattr(server, "_listen", refuse)
    return asked


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.invalid", "0"])
@pytest.mark.parametrize("token", [None, " "])
def test_another_address_is_refused_without_a_token(binds, host, token):
    result = CliRunner().invoke(app, ["serve", "--host", host], env={"CERTIFY_CLOUD_TOKEN": token})
    assert result.exit_code == 2 and "CERTIFY_CLOUD_TOKEN" in result.output
    assert binds == []


def test_the_default_is_loopback_and_a_token_allows_another_address(binds):
    CliRunner().invoke(app, ["serve"])
    CliRunner().invoke(app, ["serve", "--host", "192.0.2.1"], env={"CERTIFY_CLOUD_TOKEN": "t"})
    assert binds == ["127.0.0.1", "192.0.2.1"]


def test_a_port_in_use_is_bad_input():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = CliRunner().invoke(app, ["serve", "--port", str(taken.getsockname()[1])])
    assert result.exit_code == 2 and "in use" in result.output


def test_serving_without_the_extra(binds, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastapi", None)
    result = CliRunner().invoke(app, ["serve"])
    assert result.exit_code == 2 and "certify-mpc[service]" in result.output
