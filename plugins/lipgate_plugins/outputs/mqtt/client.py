"""paho's client, made to read acknowledgements cheaply.

For each one, paho makes three system calls and builds its tables of reasons and properties anew.
This overrides two private methods, so each minor version needs a look.
"""

from typing import Literal

from paho.mqtt import client as paho
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

# More than a TLS record, so that none is left half read.
_READ_AHEAD = 32_768
_SUCCESS = ReasonCode(PacketTypes.PUBACK)
_NO_PROPERTIES = Properties(PacketTypes.PUBACK)  # type: ignore[no-untyped-call]
# What may follow the packet's id: "success" or "no matching subscribers", without properties.
_TAKEN = (b"", b"\x00", b"\x00\x00", b"\x10", b"\x10\x00")


class Client(paho.Client):
    _received, _read_to = b"", 0

    @property
    def has_unread(self) -> bool:
        """The socket no longer tells of it."""
        return self._read_to < len(self._received)

    def _sock_recv(self, bufsize: int) -> bytes:
        start = self._read_to
        if start >= len(self._received):
            self._received, start = super()._sock_recv(_READ_AHEAD), 0
        self._read_to = start + bufsize
        return self._received[start : start + bufsize]

    def _handle_pubackcomp(self, cmd: Literal["PUBACK", "PUBCOMP"]) -> MQTTErrorCode:
        packet = self._in_packet["packet"]
        mid = int.from_bytes(packet[:2])
        if (
            cmd == "PUBACK"
            and len(packet) > 1
            and packet[2:] in _TAKEN
            and mid in self._out_messages
        ):
            return self._do_on_publish(mid, _SUCCESS, _NO_PROPERTIES)
        return super()._handle_pubackcomp(cmd)
