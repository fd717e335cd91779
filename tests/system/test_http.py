import json

import pytest

from tests.support import schemas
from tests.support.basics import eventually
from tests.support.radios import HERE, THERE, short

LOCATE = "/v1/radios/1001/locate"


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "code", "cause"),
    [
        ("GET", "/nowhere", None, 404, "not_found", "openapi"),
        ("GET", LOCATE, None, 405, "method_not_allowed", "openapi"),
        ("GET", "/v1/radios/7", None, 404, "unknown_radio", "Radio 7"),
        ("DELETE", "/v1/radios/7/emergency", None, 404, "unknown_radio", "Radio 7"),
        ("GET", "/v1/radios/a%2Fb", None, 400, "invalid_request", "not a radio id"),
        ("GET", "/v1/radios?limit=0", None, 400, "invalid_request", "limit"),
        ("GET", "/v1/radios?limt=1", None, 400, "invalid_request", "did you mean limit?"),
        ("GET", "/v1/stream?after=x", None, 400, "invalid_request", "after"),
        ("POST", LOCATE, b"{", 400, "bad_json", "not JSON"),
        ("POST", LOCATE, b"[]", 400, "bad_json", "object"),
        ("POST", LOCATE, b'{"a":' + b"[" * 900 + b"]" * 900 + b"}", 400, "bad_json", "read"),
        ("POST", LOCATE, {"timeout": 5}, 400, "invalid_request", "did you mean timeout_s?"),
        ("POST", LOCATE, {"timeout_s": True}, 400, "invalid_request", "timeout_s"),
        ("POST", LOCATE, {"timeout_s": 301}, 400, "invalid_request", "300"),
        ("POST", LOCATE, {"accuracy_m": -1}, 400, "invalid_request", "accuracy_m"),
        ("POST", LOCATE, {"radio": 2}, 400, "invalid_request", "differs"),
        ("POST", LOCATE + "?timeout_s=1", None, 400, "invalid_request", "JSON body"),
        ("POST", LOCATE, b" " * 5000, 413, "too_large", "4096"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_a_problem_document(start, method, path, body, status, code, cause):
    answer = start(limits={"body_bytes": 4096}).call(method, path, body)
    assert (answer.status, answer.body["status"], answer.body["code"]) == (status, status, code)
    assert cause in answer.body["detail"]
    assert answer.headers["Content-Type"] == "application/problem+json"
    schemas.check("problem", answer.body)


def test_answers_fit_the_published_description(gateway, air):
    air.send(1001, short(reason=2))
    air.send(1001, "83")
    gateway.settle(2)
    assert gateway.get("/openapi.json") == schemas.published("openapi.json")
    assert gateway.get("/healthz") == {"alive": True}
    for method, path in [
        ("GET", "/v1/radios"),
        ("GET", "/v1/radios/{radio}"),
        ("GET", "/v1/radios/{radio}/position"),
        ("DELETE", "/v1/radios/{radio}/emergency"),
        ("GET", "/v1/rejects"),
        ("GET", "/readyz"),
    ]:
        answer = gateway.call(method, path.format(radio=1001))
        assert answer.status == 200
        schemas.check_answer(method, path, answer)


def test_paging_neither_skips_nor_repeats_while_radios_appear(gateway, air):
    for radio in (30, 200, 4, 1000):
        air.send(radio, short())
    gateway.settle(4)
    first = gateway.get("/v1/radios?limit=2")
    air.send(1, short())
    gateway.settle(5)
    second = gateway.get(f"/v1/radios?limit=2&after={first['next']}")
    assert [r["radio"] for r in first["radios"] + second["radios"]] == ["4", "30", "200", "1000"]
    assert second["next"] is None


def read_message(stream):
    lines = iter(lambda: stream.readline().decode().rstrip("\n"), "")
    return dict(line.split(": ", 1) for line in lines)


def test_the_stream_is_filtered_and_resumes_from_the_journal(gateway, air):
    with gateway.open("GET", "/v1/stream?radio=1001") as stream:
        assert read_message(stream) == {"id": "0"}
        air.send(1002, short())
        air.send(1001, short())
        message = read_message(stream)
        assert (message["id"], message["event"]) == ("2", "position")
    air.send(1001, short(THERE, reason=2))
    gateway.settle(3)
    gateway.restart()
    with gateway.open("GET", "/v1/stream", headers={"Last-Event-ID": "2"}) as stream:
        _, position, event = (read_message(stream) for _ in range(3))
    assert json.loads(position["data"])["geometry"]["coordinates"] == THERE
    assert ("id" in position, event["id"], event["event"]) == (False, "3", "emergency")


def test_streams_are_limited(start):
    gateway = start(limits={"streams": 1})
    with gateway.open("GET", "/v1/stream"):
        assert gateway.call("GET", "/v1/stream").body["code"] == "too_many_streams"


def test_the_stream_is_filtered_by_group_and_event(start, connect, tmp_path):
    (tmp_path / "radios.csv").write_text("radio,groups\n2,Fire\n")
    gateway = start(directory={"file": "radios.csv"})
    for radio in (1, 2):
        connect(gateway).send(radio, short(reason=2))
    with gateway.open(
        "GET", "/v1/stream?after=0&radio=1-9&group=fire&event=emergency,status"
    ) as stream:
        _, message = read_message(stream), read_message(stream)
    assert (message["event"], json.loads(message["data"])["radio"]) == ("emergency", "2")


def test_a_slow_reader_is_dropped_and_resumes(start, connect, monkeypatch):
    monkeypatch.setattr("lipgate.web.stream._SLOW_READER_S", 0.2)
    gateway = start(limits={"streams": 1})
    point = {"type": "Point", "coordinates": HERE}
    feature = {"type": "Feature", "id": "a", "geometry": point}
    batch = {"type": "FeatureCollection", "features": [feature] * 200}

    def is_dropped():
        assert gateway.call("POST", "/v1/positions", batch).status == 200
        with gateway.open("GET", "/v1/stream") as other:
            return other.status == 200

    with gateway.open("GET", "/v1/stream") as slow:
        assert read_message(slow) == {"id": "0"}
        eventually(is_dropped, 60)

    def resumed():
        with gateway.open("GET", "/v1/stream", headers={"Last-Event-ID": "0"}) as again:
            return again.status == 200 and [read_message(again)["id"] for _ in range(3)]

    assert eventually(resumed) == ["0", "1", "2"]


def test_only_an_allowed_page_may_call_but_any_may_link(start):
    gateway = start(http={"allow_origins": ["https://map.example"]})
    page = {"Origin": "https://map.example", "Sec-Fetch-Site": "cross-site"}
    for method, path, status in [
        ("OPTIONS", LOCATE, 204),
        ("GET", "/ogc", 200),
        ("GET", "/x", 404),
    ]:
        answer = gateway.call(method, path, headers=page)
        assert (answer.status, answer.headers["Access-Control-Allow-Origin"]) == (
            status,
            page["Origin"],
        )
    assert gateway.call("GET", "/ogc", headers=page | {"Origin": "https://b.example"}).status == 403
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert [gateway.call("GET", to, headers=link).status for to in ("/", "/v1/radios")] == [
        200,
        403,
    ]


def test_a_subscription_to_thousands_of_radios_lists_each_in_its_answer(start, tmp_path):
    radios = [str(ssi) for ssi in range(1001, 3051)]
    directory = tmp_path / "fleet.csv"
    directory.write_text("radio,name\n" + "".join(f"{each},Unit {each}\n" for each in radios))
    gateway = start(directory={"file": str(directory)})
    created = gateway.call("POST", "/v1/subscriptions", {"radios": ["*"], "deliver": "stream"})
    assert (created.status, created.headers["Content-Type"]) == (201, "application/json")
    assert [each["radio"] for each in created.body["radios"]] == radios
    assert gateway.get(created.headers["Location"]) == created.body
