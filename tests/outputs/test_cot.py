"""Cursor on Target, over real sockets and through a real taky."""

import asyncio
import socket
from datetime import UTC, datetime, timedelta

import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from pydantic import ValidationError

from lipgate.model import Position
from lipgate.plugin import PluginError
from lipgate_plugins.outputs.cot import CotOutput, connection
from lipgate_plugins.outputs.cot.messages import Emergency, Messages
from tests.outputs.tak import END, Inbox, Taky
from tests.support.basics import TIMEOUT_S, eventually, free_port, until_says
from tests.support.gateways import GatewayProcess, lipgate
from tests.support.radios import HERE, THERE, long, short
from tests.support.xml import assert_valid, parse

MARKER, ALERT, CANCEL = "a-f-G", "b-a-o-tbl", "b-a-o-can"
UNKNOWN = "9999999"
NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
MESSAGES = Messages(MARKER, "x-", timedelta(minutes=5))


def cot(url, **settings):
    return [{"name": "tak", "type": "cot", "url": url, **settings}]


def fix(**fields):
    fields = {"longitude": 11.25, "latitude": 45.0, **fields}
    return Position(radio="1001", time=NOON, received_at=NOON, **fields)


def place(event):
    return [float(event.find("point").get(axis)) for axis in ("lon", "lat")]


def moment(event, name):
    return datetime.fromisoformat(event.get(name))


def health(gateway):
    return gateway.call("GET", "/readyz").body["outputs"]["tak"]


def clear(gateway, radio):
    assert gateway.call("DELETE", f"/v1/radios/{radio}/emergency").status < 300


@pytest.fixture
def valid():
    def valid(event):
        assert_valid(event, "xsd/cot/event.xsd")
        for part in event.find("detail").iter("contact", "track", "remarks"):
            assert_valid(part, f"xsd/cot/{part.tag}.xsd")
        return event

    return valid


@pytest.fixture
def server(stack):
    """It refuses connections until it is told to accept one."""

    class Server:
        socket = stack.enter_context(socket.socket())
        socket.bind(("127.0.0.1", 0))
        socket.settimeout(TIMEOUT_S)
        url = f"tcp://127.0.0.1:{socket.getsockname()[1]}"

        def accept(self):
            self.socket.listen()
            return stack.enter_context(Inbox(self.socket.accept()[0]))

    return Server()


@pytest.fixture
def listen(stack):
    def listen(port=0):
        sock = socket.socket(type=socket.SOCK_DGRAM)
        sock.bind(("127.0.0.1", port))
        return stack.enter_context(Inbox(sock)), f"udp://127.0.0.1:{sock.getsockname()[1]}"

    return listen


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("keys"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("takserver").private_key_and_cert_chain_pem.write_to_path(
        folder / "server.pem"
    )
    ours = authority.issue_cert("gateway")
    ours.cert_chain_pems[0].write_to_path(folder / "ours.pem")
    key = serialization.load_pem_private_key(ours.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"secret"),
    )
    (folder / "ours.key").write_bytes(key)
    return folder


@pytest.fixture(scope="module")
def secure_taky(keys):
    with Taky(keys) as taky:
        yield taky


@pytest.fixture
def login(keys):
    files = {"ca_file": "ca.pem", "cert_file": "ours.pem", "key_file": "ours.key"}
    paths = {setting: str(keys / name) for setting, name in files.items()}
    return paths | {"server_name": "takserver", "key_password": "secret"}


def test_a_marker_has_the_units_of_cot(valid):
    known = fix(
        name="Engine 1",
        accuracy_m=20.0,
        altitude_m=-12.0,
        speed_kmh=36.0,
        heading_deg=157.5,
        detail={"altitude_uncertainty_m": 15.0},
    )
    event = valid(parse(MESSAGES.marker(known)))
    assert event.attrib == {
        "version": "2.0",
        "uid": "x-1001",
        "type": "a-f-G",
        "how": "m-g",
        "time": "2026-03-01T12:00:00.000Z",
        "start": "2026-03-01T12:00:00.000Z",
        "stale": "2026-03-01T12:05:00.000Z",
    }
    point = {"lat": "45", "lon": "11.25", "hae": "-12", "ce": "20", "le": "15"}
    assert event.find("point").attrib == point
    assert event.find("detail/track").attrib == {"course": "157.5", "speed": "10"}
    assert event.find("detail/contact").attrib == {"callsign": "Engine 1"}


def test_unknown_tiny_and_borderline_values_pass_the_schemas(valid):
    own_height = {"altitude_m": 3.0, "detail": {"altitude_reference": "user_defined"}}
    event = valid(parse(MESSAGES.marker(fix(longitude=1e-5, latitude=-1e-9, **own_height))))
    point = {"lat": "0", "lon": "0.00001", "hae": UNKNOWN, "ce": UNKNOWN, "le": UNKNOWN}
    assert event.find("point").attrib == point
    assert event.find("detail/contact").get("callsign") == "1001"
    assert valid(parse(MESSAGES.marker(fix(speed_kmh=5.0)))).find("detail/track") is None
    north = valid(parse(MESSAGES.marker(fix(speed_kmh=0.0, heading_deg=359.999))))
    assert north.find("detail/track").attrib == {"course": "0", "speed": "0"}


def test_a_name_stays_text(valid):
    name, shown = '</event><b a="&\n\x00\x1b\ud800🚒', '</event><b a="&\n\ufffd\ufffd\ufffd🚒'
    marker = MESSAGES.marker(fix(name=name))
    assert valid(parse(marker)).find("detail/contact").get("callsign") == shown
    for write in (MESSAGES.alert, MESSAGES.cancellation):
        data = write(Emergency("1001", name, NOON, None), NOON)
        assert (valid(parse(data)).findtext("detail/emergency"), data.count(END)) == (shown, 1)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"url": "http://127.0.0.1:1"},
        {"url": "tcp://127.0.0.1"},
        {"url": "tcp://user@127.0.0.1:1"},
        {"url": "tcp://127.0.0.1:1", "ca_file": "ca.pem"},
        {"url": "tls://127.0.0.1:1", "key_file": "key.pem"},
        {"url": "udp://127.0.0.1:1", "cot_type": "b-a-o-tbl"},
        {"url": "udp://127.0.0.1:1", "stale_s": 0},
        {"url": "udp://127.0.0.1:1", "events": ["emergency"]},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        CotOutput.Settings(name="tak", type="cot", **settings)


@pytest.mark.parametrize("tls", [False, True], ids=["tcp", "tls"])
def test_taky_relays_markers_an_alert_and_its_cancellation(
    tls, request, stack, start, connect, valid, login
):
    taky = request.getfixturevalue("secure_taky") if tls else stack.enter_context(Taky())
    viewer = stack.enter_context(Inbox(socket.create_connection(("127.0.0.1", taky.plain))))
    gateway = start(outputs=cot(taky.url, **(login if tls else {})))
    air = connect(gateway)
    for radio in range(1001, 1041):
        air.send(radio, short())
    # On its monitor port, taky shows each event twice.
    markers = viewer.wait(MARKER, 80)[::2] if tls else viewer.wait(MARKER, 40)
    assert [each.get("uid") for each in markers] == [f"lipgate-{n}" for n in range(1001, 1041)]
    assert place(markers[0]) == HERE
    assert markers[0].find("detail/track").get("course") == "157.5"
    air.send(1001, short(THERE, reason=2))
    alert = viewer.wait(ALERT)[0]
    assert (place(alert), alert.find("detail/link").get("uid")) == (THERE, "lipgate-1001")
    clear(gateway, 1001)
    cancel = viewer.wait(CANCEL)[0]
    assert cancel.get("uid") == alert.get("uid") != "lipgate-1001"
    assert cancel.find("detail/emergency").get("cancel") == "true"
    for event in viewer.events():
        valid(event)


def test_check_tells_each_fault_of_tls(tmp_path, secure_taky, login):
    trust = {key: login[key] for key in ("ca_file", "server_name")}
    cases = {
        "sound": (login, ": cot"),
        "anonymous": (trust, "the client certificate"),
        "untrusted": ({"server_name": "takserver"}, "certificate is not trusted"),
        "misnamed": (login | {"server_name": "other"}, "mismatch"),
        "locked": (login | {"key_password": "wrong"}, "key_password"),
        "absent": ({"url": f"tcp://127.0.0.1:{free_port()}"}, "Connection refused"),
    }
    outputs = [cot(secure_taky.url)[0] | case[0] | {"name": name} for name, case in cases.items()]
    gateway = GatewayProcess(tmp_path, outputs=outputs)
    gateway.write_config()
    finished = lipgate("check", "--config", gateway.config)
    assert (finished.returncode, finished.stderr) == (1, "")
    for name, (_, cause) in cases.items():
        [line] = [line for line in finished.stdout.splitlines() if f"output {name}:" in line]
        assert cause in line


def test_several_outputs_send_a_datagram_for_each_event(start, connect, listen, valid):
    (first, url), (second, other) = listen(), listen()
    own = {"name": "other", "cot_type": "a-n-G-E-V", "uid_prefix": "", "stale_s": 60}
    air = connect(start(outputs=cot(url) + cot(other, **own)))
    air.send(1001, short())
    air.send(1002, short())
    first.wait(MARKER, 2)
    assert [valid(parse(datagram)).get("uid") for datagram in first.pieces] == [
        "lipgate-1001",
        "lipgate-1002",
    ]
    event = second.wait("a-n-G-E-V")[0]
    assert event.get("uid") == "1001"
    assert moment(event, "stale") - moment(event, "start") == timedelta(seconds=60)


def test_a_refused_datagram_is_sent_again(start, connect, listen):
    port = free_port(socket.SOCK_DGRAM)
    gateway = start(outputs=cot(f"udp://127.0.0.1:{port}"))
    connect(gateway).send(1001, short())
    until_says(lambda: health(gateway)["error"], "Connection refused")
    assert place(listen(port)[0].wait(MARKER)[0]) == HERE
    gateway.drain()


def test_an_emergency_status_is_an_alert_with_or_without_a_position(start, connect, listen, valid):
    inbox, url = listen()
    air = connect(start(outputs=cot(url)))
    air.send(1001, short())
    inbox.wait(MARKER)
    air.send(1001, status=0)
    air.send(1002, status=0)
    known, unknown = map(valid, inbox.wait(ALERT, 2))
    assert place(known) == HERE
    assert (place(unknown), unknown.find("point").get("ce")) == ([0, 0], UNKNOWN)
    assert "Position unknown" in unknown.findtext("detail/remarks")
    air.send(1002, short(THERE))
    found = inbox.wait(ALERT, 3)[2]
    assert (found.get("uid"), place(found)) == (unknown.get("uid"), THERE)


def test_an_alert_is_renewed_until_it_is_cleared(start, connect, listen):
    inbox, url = listen()
    gateway = start(outputs=cot(url, stale_s=1))
    connect(gateway).send(1001, status=0)
    first = inbox.wait(ALERT)[0]
    eventually(lambda: moment(inbox.events(ALERT)[-1], "start") > moment(first, "stale"))
    clear(gateway, 1001)
    inbox.wait(CANCEL, 2)
    kinds = [event.get("type") for event in inbox.events()]
    assert ALERT not in kinds[kinds.index(CANCEL) :]


@pytest.mark.parametrize("only", [{"radios": [1002]}, {"events": ["position"]}])
def test_an_emergency_that_is_filtered_out_is_never_an_alert(start, connect, server, only):
    gateway = start(outputs=cot(server.url, **only))
    air = connect(gateway)
    air.send(1001, status=0)
    air.send(1002, short())
    gateway.settle(2)
    inbox = server.accept()
    inbox.wait(MARKER)
    assert not inbox.events(ALERT)


def test_an_alert_is_back_after_a_reconnection_and_a_restart(start, connect, server):
    gateway = start(outputs=cot(server.url))
    inbox = server.accept()
    connect(gateway).send(1001, short(reason=2))
    inbox.wait(ALERT)
    gateway.drain()
    inbox.close()
    inbox = server.accept()
    assert place(inbox.wait(ALERT)[0]) == place(inbox.wait(MARKER)[0]) == HERE
    gateway.restart()
    assert place(server.accept().wait(ALERT)[0]) == HERE


def test_a_backlog_keeps_its_times_and_an_older_fix_moves_nothing(start, connect, server):
    gateway = start(outputs=cot(server.url))
    air, now = connect(gateway), datetime.now(UTC).replace(microsecond=0)
    hours_ago = [now - timedelta(hours=hours) for hours in range(5)]
    for at, hours in [(HERE, 3), (THERE, 4), (HERE, 1), (THERE, 2)]:
        air.send(1001, long(at, time=hours_ago[hours]))
    air.send(1002, status=0)
    gateway.settle(5)
    clear(gateway, 1002)
    until_says(lambda: health(gateway)["error"], "Connection refused")
    back = datetime.now(UTC)
    inbox = server.accept()
    inbox.wait(CANCEL)
    markers = inbox.wait(MARKER)
    assert [moment(each, "time") for each in markers] == [hours_ago[1]]
    assert all(moment(each, "stale") < now for each in markers)
    alert, cancel = inbox.events("b-a-o")
    assert moment(alert, "time") < back < moment(cancel, "time")


def test_an_old_clearing_does_not_cancel_a_new_emergency(start, connect, server):
    gateway = start(outputs=cot(server.url))
    air = connect(gateway)
    air.send(1001, status=0)
    gateway.settle(1)
    clear(gateway, 1001)
    air.send(1001, short(reason=2))
    air.send(1002, short())
    gateway.settle(3)
    inbox = server.accept()
    inbox.wait(MARKER, 2)
    assert inbox.events(ALERT) and not inbox.events(CANCEL)


def test_a_stream_has_a_newline_after_each_declaration_and_none_between_events(
    start, connect, server
):
    air, inbox = connect(start(outputs=cot(server.url))), server.accept()
    air.send(1001, short(reason=2))
    inbox.wait(ALERT)
    *documents, _ = b"".join(inbox.pieces).split(END)
    head = b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<event '
    assert len(documents) >= 2 and all(each.startswith(head) for each in documents)


def test_what_the_server_sends_is_discarded(start, connect, server):
    gateway = start(outputs=cot(server.url))
    inbox = server.accept()
    inbox.socket.sendall(b"<not xml\x00" * 3_000_000)
    connect(gateway).send(1001, short())
    inbox.wait(MARKER)
    gateway.drain()


@pytest.mark.parametrize("fault", ["closes", "stalls"])
def test_a_server_that_does_not_take_it_fails_the_sending(server, monkeypatch, fault):
    monkeypatch.setattr(connection, "_STALL_S", 0.2)
    server.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    server.socket.listen()

    async def send():
        settings = CotOutput.Settings(name="tak", type="cot", url=server.url)
        ours = await connection.connect(settings, None)
        with server.socket.accept()[0] as theirs:
            if fault == "closes":
                theirs.close()
            try:
                await ours.send([MESSAGES.marker(fix())] * (1 if fault == "closes" else 1000))
            finally:
                ours.abort()

    with pytest.raises(PluginError):
        asyncio.run(send())
