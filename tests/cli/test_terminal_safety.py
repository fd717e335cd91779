"""Text from radios, clients and files cannot control the terminal."""

import json

import pytest

from lipgate.cli.printable import printable
from tests.cli.running import documents, on_a_terminal, running, terminal
from tests.support.gateways import lipgate
from tests.support.radios import short

HOSTILE = "a\x1b[2J\x9b\x7f\r\u202e[/x][red]:fire:z"
SHOWN = r"a\u001b[2J\u009b\u007f\r\u202e[/x][red]:fire:z"


def is_safe(shown):
    return shown.replace("\n", "").isprintable()


@pytest.fixture
def gateway(brigade, connect):
    air = {"statuses": {"0x8004": HOSTILE}}
    gateway = brigade(f'radio,name\n1001,"{HOSTILE}"\n', air=air)
    air = connect(gateway)
    air.send(1001, short())
    air.send(1001, status=0x8004)
    air.send(1001, status=0)
    gateway.settle(3)
    return gateway


def test_only_unsafe_characters_change():
    names = "Löschzug\u00a01, می\u200cشود, 消防 🚒, C:\\new"
    assert printable(names) == names
    assert (
        printable("\n\t\0\x85\u2028\u2066\u200f\udc80")
        == r"\n\t\u0000\u0085\u2028\u2066\u200f\udc80"
    )


def test_names_statuses_and_notes_are_escaped(gateway):
    for command, count in [
        (["acknowledge", 1001, "--note", HOSTILE], 1),
        (["clear", 1001], 1),
        (["radios"], 2),
        (["events", "--type", "emergency_acknowledged"], 2),
        (["events", "--type", "emergency_acknowledged", "--csv"], 2),
        (["events", "--type", "status", "--json"], 5),
    ]:
        shown = on_a_terminal(*command, "--url", gateway.url).removeprefix("\ufeff")
        assert is_safe(shown), shown
        assert shown.count(SHOWN) >= count, shown


def test_csv_in_a_pipe_is_exact(gateway):
    piped = lipgate("events", "--csv", "--url", gateway.url, text=False).stdout
    assert piped == gateway.get("/v1/events?f=csv")
    assert HOSTILE.encode() in piped


def test_watch_escapes_both_forms(gateway):
    with (
        terminal("watch", "--url", gateway.url) as (_, screen),
        running("watch", "--url", gateway.url) as piped,
    ):
        assert "watching" in screen.readline()
        assert "watching" in piped.stderr.readline()
        documents(gateway, "clear", 1001, "--note", HOSTILE)
        assert f'note "{SHOWN}"' in screen.readline()
        line = piped.stdout.readline()
        assert (is_safe(line), json.loads(line)["note"]) == (True, HOSTILE)
        documents(gateway, "retire", 1001)
        assert "1001  RETIRED" in screen.readline()


def test_zone_names_and_warnings_are_escaped(gateway, tmp_path):
    point = {"type": "Point", "coordinates": [11, 45]}
    features = [
        {"type": "Feature", "id": "a", "geometry": point, "properties": {"name": HOSTILE, **more}}
        for more in ({"radius_m": 50}, {})
    ]
    (tmp_path / "file").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    shown = on_a_terminal("zones", "import", tmp_path / "file", "--url", gateway.url)
    assert ("skipped" in shown, is_safe(shown)) == (True, True)
    for command in (["list"], ["show", "a"]):
        shown = on_a_terminal("zones", *command, "--url", gateway.url)
        assert (r"\u202e[/x][red]:fire:z" in shown, is_safe(shown)) == (True, True)


def test_an_error_is_one_escaped_line(gateway):
    shown = on_a_terminal("retire", HOSTILE + "\n", "--url", gateway.url, status=1)
    assert (SHOWN in shown, is_safe(shown), shown.count("\n")) == (True, True, 1)


@pytest.mark.parametrize("form", ["csv", "geojson", "kml"])
def test_convert_escapes_names_on_a_terminal(gateway, tmp_path, form):
    (tmp_path / "file").write_text(json.dumps(gateway.get("/v1/radios/1001/position")))
    shown = on_a_terminal("convert", tmp_path / "file", "--to", form).removeprefix("\ufeff")
    assert (r"\u202e[/x]" in shown, is_safe(shown)) == (True, True)


def test_each_fault_of_a_configuration_keeps_its_line(tmp_path):
    (tmp_path / "file").write_text('[gateway]\n"a\\u001b[2J" = 1\nb = 2\n')
    shown = on_a_terminal("check", "--config", tmp_path / "file", status=1)
    assert (is_safe(shown), "[2J" in shown, shown.count("\n") > 1) == (True, True, True)
