"""Whatever a service does, only a plan that the kernel proved here is used."""

import asyncio
import copy
import gzip
import json
import socket
import sys

import pytest

import certify
from certify.service import client

TEXT = """
steps = 4
states = {x = [0.4, 0.5]}
inputs = {u = [-1, 1]}
disturbances = {w = [-0.05, 0.05]}
next = {x = "1.2*x + u + w"}
cost = {stage = "(x - 2)^2"}
constraints = {wall = "x <= 1"}
"""
PROBLEM = certify.Problem.from_text(TEXT)


def design_for(problem):
    return certify.audit(problem).certificate["design"]


@pytest.fixture(scope="module")
def honest():
    return {"found": True, "design": design_for(PROBLEM)}


def run(url, problem=PROBLEM):
    return certify.run(problem, cloud=url, controller="cloud")


def assert_fell_back(result, honest, caplog, words):
    assert result.verdict == "certified"
    assert result.certificate["design"] == honest["design"]
    note = result.certificate["notes"]["cloud"]
    assert words in note and "in this process" in note
    assert [r.levelname for r in caplog.records if words in r.getMessage()] == ["WARNING"]


def test_a_safe_plan_is_the_one_used(mock_cloud, honest, caplog):
    cautious = design_for(PROBLEM.replace({"constraints": {"wall": "x <= 0.8"}}))
    assert cautious != honest["design"]
    cloud = mock_cloud(lambda h: h.reply({"found": True, "design": cautious}))
    result = run(cloud.url + "/behind/proxy/")
    assert result.verdict == "certified" and result.certificate["design"] == cautious
    assert cloud.requests[0].path == "/behind/proxy/v1/plan"
    assert json.loads(cloud.requests[0].body) == {"problem": result.certificate["problem"]}
    assert not caplog.records


def over_the_limit(design):
    design["plan"]["inputs"][0] = [1.0000001]


def for_a_looser_problem(design):
    design.update(design_for(PROBLEM.replace({"constraints": {"wall": "x <= 1.01"}})))


def for_less_disturbance(design):
    design.update(design_for(PROBLEM.replace({"disturbances": {"w": [-0.01, 0.01]}})))


LIES = [
    (over_the_limit, "the limit of input 'u'"),
    (for_a_looser_problem, "constraint 'wall'"),
    (for_less_disturbance, "constraint 'wall'"),
    (lambda d: d.pop("plan"), "holds no plan"),
    (lambda d: d["plan"]["inputs"].pop(), "malformed"),
    (lambda d: d["plan"].update(inputs=[[float("nan")]] * 4), "malformed"),
    (lambda d: d["plan"].update(gains=[[[1e300]]] * 4), "rejected"),
    (lambda d: d["allowance"].update(states=[0]), "rounding of the states"),
    (lambda d: d["allowance"].update(inputs=[0]), "rounding of the inputs"),
    (lambda d: d["allowance"].update(states=[-1]), "negative"),
    (lambda d: d.update(problem={}), "unknown key"),
]


@pytest.mark.parametrize(("lie", "words"), LIES)
def test_a_lie_is_never_used(mock_cloud, honest, caplog, lie, words):
    answer = copy.deepcopy(honest)
    lie(answer["design"])
    assert_fell_back(run(mock_cloud(lambda h: h.reply(answer)).url), honest, caplog, words)


@pytest.mark.parametrize(
    ("behaviour", "words"),
    [
        (lambda h: h.reply(b"<html>"), "not JSON"),
        (lambda h: h.reply(b"[" * 100_000), "nested too deep"),
        (lambda h: h.reply([]), "malformed"),
        (lambda h: h.reply(gzip.compress(b"{}"), Content_Encoding="gzip"), "not JSON"),
        (lambda h: h.reply({"detail": "the service is busy"}, 503), "503 (the service is busy)"),
        (lambda h: h.reply({"detail": "\x1b[2J"}, 500), "\\x1b[2J"),
        (lambda h: h.reply([1], 502), "status 502"),
        (lambda h: None, "hung up"),
        (lambda h: h.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{"), "hung up"),
    ],
)
def test_a_broken_answer(mock_cloud, honest, caplog, behaviour, words):
    assert_fell_back(run(mock_cloud(behaviour).url), honest, caplog, words)


@pytest.mark.parametrize("start", [None, b"HTTP/1.1 200 OK\r\nX: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_the_time_limit_covers_the_whole_answer(mock_cloud, honest, caplog, monkeypatch, start):
    def drip(handler):
        handler.wfile.write(start or b"")
        while not handler.server.ending.wait(0.02):
            handler.wfile.write(b"a" if start else b"")

    monkeypatch.setenv("CERTIFY_CLOUD_TIMEOUT", "0.4")
    assert_fell_back(run(mock_cloud(drip).url), honest, caplog, "timed out")


def test_an_endless_answer_is_cut_off(mock_cloud, honest, caplog, monkeypatch):
    def flood(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        while True:
            handler.wfile.write(b" " * 65536)

    monkeypatch.setattr(client, "MAX_ANSWER_BYTES", 1 << 20)
    assert_fell_back(run(mock_cloud(flood).url), honest, caplog, "over 1 MiB")


@pytest.mark.parametrize("place", [(client, "design_of"), (client.Cloud, "_exchange")])
def test_the_clients_own_error_is_called_one(mock_cloud, honest, caplog, monkeypatch, place):
    monkeypatch.setattr(*place, lambda *_: 1 / 0)
    result = run(mock_cloud(lambda h: h.reply(honest)).url)
    assert_fell_back(result, honest, caplog, "an internal error of certify (ZeroDivisionError")


def test_the_clients_own_error_never_ends_as_inconclusive(mock_cloud, honest, monkeypatch):
    monkeypatch.setattr(client, "design_of", lambda *_: 1 / 0)
    hopeless = PROBLEM.replace({"disturbances": {"w": [-5, 5]}})
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        run(mock_cloud(lambda h: h.reply(honest)).url, hopeless)


def test_a_redirect_is_not_followed(mock_cloud, honest, caplog):
    target = mock_cloud(lambda h: h.reply(honest))
    cloud = mock_cloud(lambda h: h.reply(b"", 307, Location=target.url + "/v1/plan"))
    assert_fell_back(run(cloud.url), honest, caplog, "status 307")
    assert not target.requests


def test_loopback_goes_through_no_proxy(mock_cloud, honest, monkeypatch):
    proxy, cloud = (mock_cloud(lambda h: h.reply(honest)) for _ in range(2))
    for name in ("HTTP_PROXY", "ALL_PROXY"):
        monkeypatch.setenv(name, proxy.url)
    run(cloud.url)
    assert (len(cloud.requests), len(proxy.requests)) == (1, 0)


def test_the_token_is_sent_and_never_shown(mock_cloud, honest, caplog, monkeypatch):
    monkeypatch.setenv("CERTIFY_CLOUD_TOKEN", "open-sesame")
    cloud = mock_cloud(lambda h: h.reply({"detail": h.headers["Authorization"]}, 401))
    result = run(cloud.url)
    assert cloud.requests[0].headers["Authorization"] == "Bearer open-sesame"
    assert_fell_back(result, honest, caplog, "check CERTIFY_CLOUD_TOKEN")
    assert "sesame" not in caplog.text + json.dumps(result.certificate)


@pytest.fixture
def dead_url():
    with socket.socket() as reserved:  # bound, so that it is ours, but not listening
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


def test_a_dead_cloud(dead_url, honest, caplog):
    assert_fell_back(run(dead_url), honest, caplog, "unreachable")


def test_with_no_plan_from_either_no_input_is_applied(dead_url, tmp_path):
    hopeless = PROBLEM.replace({"disturbances": {"w": [-5, 5]}})
    with pytest.raises(certify.NotCertified) as refusal:
        certify.Controller(hopeless, cloud=dead_url, journal=tmp_path / "journal")
    certificate = refusal.value.result.certificate
    assert certify.check(certificate).verdict == "inconclusive"
    assert "run" not in certificate and not (tmp_path / "journal").exists()
    assert "unreachable" in certificate["notes"]["cloud"]


def test_a_false_claim_that_there_is_no_plan(mock_cloud, honest, caplog):
    cloud = mock_cloud(lambda h: h.reply(honest | {"found": False}))
    assert_fell_back(run(cloud.url), honest, caplog, "found no safe plan")


def test_inside_an_event_loop(mock_cloud, honest):
    async def as_in_a_notebook():
        return run(mock_cloud(lambda h: h.reply(honest)).url)

    assert "came from" in asyncio.run(as_in_a_notebook()).certificate["notes"]["cloud"]


@pytest.mark.parametrize(
    "url",
    [
        "",
        "127.0.0.1:8000",
        "file:///plan.json",
        "http://",
        "http://127.0.0.1:99999",
        "http://127.0.0.1:port",
        "http://[::1",
        "http://127.0.0.1:80 00",
        "http://127.0.0.1/?token=sesame",
        "http://user:sesame@127.0.0.1",
        8000,
    ],
)
def test_a_malformed_url_is_bad_input(url):
    with pytest.raises(certify.BadInput, match="cloud") as error:
        client.Cloud(url)
    assert "sesame" not in str(error.value)


@pytest.mark.parametrize(
    ("name", "value"),
    [("TIMEOUT", "soon"), ("TIMEOUT", "nan"), ("TIMEOUT", "0"), ("TOKEN", "open\nsesame")],
)
def test_a_bad_setting_is_bad_input(dead_url, monkeypatch, name, value):
    monkeypatch.setenv(f"CERTIFY_CLOUD_{name}", value)
    with pytest.raises(certify.BadInput, match=name) as error:
        run(dead_url)
    assert "sesame" not in str(error.value)


def test_a_missing_extra_is_named(dead_url, monkeypatch):
    monkeypatch.setitem(sys.modules, "httpx", None)
    with pytest.raises(certify.BadInput, match=r"certify-mpc\[service\]"):
        run(dead_url)
