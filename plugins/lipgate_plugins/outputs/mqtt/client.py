"""paho's client, with a short cut for the PUBACK that says no more than "taken".

paho builds its tables of reasons and properties anew for each one, which costs as much as the
publishing. This overrides a private method, so each minor version needs a look.
"""

from typing import Literal

from paho.mqtt import client as paho
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

_SUCCESS = ReasonCode(PacketTypes.PUBACK)
_NO_PROPERTIES = Properties(PacketTypes.PUBACK)  # type: ignore[no-untyped-call]
# What may follow the packet's id: "success" or "no matching subscribers", without properties.
_TAKEN = (b"", b"\x00", b"\x00\x00", b"\x10", b"\x10\x00")


class Client(paho.Client):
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
