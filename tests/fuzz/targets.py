"""Each parser with what it may raise, and inputs to start from. Anything else is a finding."""

import re
import struct
from contextlib import suppress
from datetime import UTC, datetime
from ipaddress import ip_address
from pathlib import Path
from types import SimpleNamespace

from lipgate import lip, sds
from lipgate.formats import PeiReader, feature
from lipgate.formats.mlp import requests
from lipgate.formats.mlp.envelope import guess, read_envelope
from lipgate.formats.mlp.results import MlpError
from lipgate.formats.mlp.triggered import read_triggered
from lipgate.formats.readers import features_in_xml
from lipgate.formats.writers import WRITERS
from lipgate.formats.xml import XmlError, name_of, parse
from lipgate.model import position_from_report, radio_id
from lipgate.model.features import position_from_feature
from lipgate.plugin import Sds
from lipgate_plugins.links.brew.protocol import Protocol
from lipgate_plugins.links.pei.lines import Lines
from lipgate_plugins.links.pei.rejects import describe
from lipgate_plugins.links.pei.sending import OutgoingSds
from lipgate_plugins.links.pei.session import Sent, Session
from lipgate_plugins.links.pei.settings import PeiSettings
from lipgate_plugins.links.pei.terminal import LostError
from lipgate_plugins.links.udp.framings import FRAMINGS
from lipgate_plugins.links.udp.settings import UdpSettings
from tests.fuzz import documents
from tests.support.radios import long, result, short, terminal

NOW = datetime(2026, 3, 15, 12, tzinfo=UTC)
REPORTS = [short(), long(time=NOW, uncertainty=9, elements=terminal(7) + result(0))]
NEXT_FRAME = b"\xff\xfe\xfd"
# These octets of a dialogue are not radio output: they submit a message, or pause.
SEND, PAUSES = b"\x01", {b"\x02": 0.25, b"\x03": 2, b"\x04": 11}


def _write(position):
    for writer in WRITERS.values():
        writer().whole([feature(position)])


def _decode(message):
    if isinstance(message, Sds):
        with suppress(lip.DecodeError):
            lip.salvage_sds(message.data, message.bits)


def lip_pdu(data):
    for base in (7, 8):
        try:
            pdu, fault = lip.salvage_sds(b"\x0a" + data, length_base=base)
        except lip.DecodeError:
            continue
        if fault and not isinstance(pdu, lip.ShortReport | lip.LongReport):
            assert isinstance(pdu, lip.ReportTriggersResponse) and not pdu.triggers
        lip.to_dict(pdu)
        if isinstance(pdu, lip.ShortReport | lip.LongReport):
            _write(position_from_report(pdu, "7", NOW))


def sds_text(data):
    """A message that can be read can be answered, shown, and written again."""
    for bits in (None, len(data) * 8 - 3):
        try:
            message = sds.decode(data, bits)
        except lip.DecodeError:
            continue
        assert sds.is_transfer_of_text(data) == hasattr(message, "text")
        sds.answer_to(message)
        if isinstance(message, sds.Transfer):
            sds.join([message]).encode()
        with suppress(lip.EncodeError):  # a 7-bit text can end in what would be read as fill
            sds.encode(message)


def pei(data):
    reader = PeiReader()
    for line in Lines().feed(data):
        for found in reader.take(line):
            if isinstance(found, PeiReader.Message) and found.sender:
                _decode(Sds(radio_id(found.sender), found.data, found.bits))
            elif isinstance(found, PeiReader.Damage):
                describe(found, radio_id)


_DONOR = PeiSettings(name="a", type="pei", port="/dev/radio", renew_interval_s=20)


def pei_session(data):
    """It never spins, and each message ends once, in order, even if the radio falls silent."""
    session, now, submitted = Session(_DONOR, 0), 0, []

    def wait(until):
        for _ in range(1000):
            if session.deadline > until:
                return until
            session.advance(max(session.deadline, now))
        raise AssertionError("the session spins")

    def ended():
        return [event.outgoing for event in session.events if isinstance(event, Sent)]

    with suppress(LostError):
        for piece in re.split(rb"([\x01-\x04])", data):
            if piece == SEND:
                submitted.append(OutgoingSds(7, b"\x0a\x45", now))
                session.submit(submitted[-1])
            elif piece not in PAUSES:
                session.advance(now, piece)
            now = wait(now + PAUSES.get(piece, 0))
        wait(now + 600)
        raise AssertionError("a silent radio is not given up")
    assert ended() == submitted[: len(ended())]
    assert session.to_write().isascii()


def brew(data):
    for dialect in ("auto", "plain", "freetetra"):
        protocol = Protocol(9001, [5], dialect)
        for frame in data.split(NEXT_FRAME):
            try:
                delivery = protocol.receive(frame, 0)
            except ValueError:
                continue
            _decode(delivery and delivery.message)


_HEADER = {"size": 6, "source": {"offset": 0, "width": 4}, "length": {"offset": 4, "width": 2}}
_FRAMINGS = [
    FRAMINGS[name](
        UdpSettings(name="a", type="udp", listen="127.0.0.1:1", framing=name, **more),
        SimpleNamespace(radio_id=radio_id, protocols={0x82}),
    )
    for name, more in {"json": {}, "lip": {}, "header": {"header": _HEADER}}.items()
]


def udp(data):
    for framing in _FRAMINGS:
        assert data.startswith(framing.excerpt(data))
        framing.sender(data, ip_address("127.0.0.1"))
        try:
            message = framing.unpack(data, ip_address("127.0.0.1"))
        except ValueError:
            continue
        _decode(message)


def mlp_request(data):
    guess(data)
    with suppress(MlpError, XmlError):
        envelope = read_envelope(parse(data))
        service, version = envelope.service, envelope.version
        match name_of(service):
            case "tlrr":
                read_triggered(service, version, 100, NOW)
            case "tlrsr":
                requests.read_stop(service)
            case "hlir":
                requests.read_historic(service, 100)
            case _:
                requests.read_immediate(service, version, 100)


def xml_positions(data):
    try:
        positions = [position_from_feature(each, "7", NOW) for each in features_in_xml(data)]
    except ValueError:
        return
    for position in positions:
        _write(position)


_POSITION = position_from_report(lip.decode_sds(bytes.fromhex(short())), "7", NOW)
_UUID = bytes(16)
# Between them, each kind of PDU, and most shapes, velocities, elements, triggers and addresses.
_PDUS = Path(__file__).with_name("pdus.txt").read_text().split()
_PDUS += [  # flawed: fill after a short report, the other length base, an empty trigger
    "0093E9424FA4F928802000",
    "4C2093E9424FA4F8C00208006AAAAAAAAAAAAAAAAA80",
    "620100CC010885100E39340E3C",
]
_UP = "OK\rATE0\rOK\r+GMI: a\rOK\rERROR\r\x02+CME ERROR: 38\rOK\r"
_DIALOGUES = [
    f"{_UP}\x01OK\r> +CMGS: 7\rOK\r+CMGS: 7,4\r\x04AT\rOK\r{_UP}",
    f"{_UP}\x01OK\r+CMGS: 7\r+CMGS: 7,5,1\rOK\r\x01\x03OK\r\x02OK\r",
    f"{_UP}\x01OK\rOK\r+CTSDSR: 12,7,0,9001,0,84\r{short(reason=32)}\r",
    f"{_UP}\x01\x01OK\r+CME ERROR: 42\r\x02\x02\x02+CME ERROR: 41\r\x02{_UP}",
    "\x02ERROR\r\x02OK\r\x02OK\rOK\rOK\r" + "+CME ERROR: 39\r\x02OK\r" * 2 + "OK\r\x04",
]
_TEXTS = [  # simple, 7-bit, forwarded and dated, half a surrogate pair, appended identity, report
    "02014869",
    "0900E8329BFD06",
    "820507530312308144 5A0F4869",
    "8A04071A06080400070201 0041D83D",
    "82020701 4869 0D0D" + "31" * 16,
    "82180007",
]

TARGETS = {
    sds_text: [*map(bytes.fromhex, _TEXTS)],
    lip_pdu: [bytes.fromhex(each)[1:] for each in REPORTS] + [*map(bytes.fromhex, _PDUS)],
    pei_session: [each.encode() for each in _DIALOGUES],
    pei: [f"AT\r\n+CTSDSR: 12,7,0,9001,0,84\r\n{short()}\r\nOK\r\n".encode()],
    brew: [
        struct.pack("<2s16sII", b"\xf1\x0b", _UUID, 7, 9001)
        + NEXT_FRAME
        + struct.pack("<2s16sH", b"\xf2\x01", _UUID, 84)
        + bytes.fromhex(short())
    ],
    udp: [
        f'{{"from": "262-1-7", "to": 9, "bits": 84, "data": "{short()}"}}'.encode(),
        struct.pack(">IH", 7, 84) + bytes.fromhex(short()),
    ],
    mlp_request: documents.REQUESTS,
    xml_positions: [
        *(WRITERS[n]().whole([feature(_POSITION)]) for n in ("mlp", "gml", "gpx", "kml")),
        *documents.POSITIONS,
    ],
}
