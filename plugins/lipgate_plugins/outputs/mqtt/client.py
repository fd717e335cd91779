"""paho's client, made cheap for a steady flow at QoS 1.

For each message, paho keeps a copy to resend, makes four system calls, and builds its tables of
reasons and properties anew. This uses private methods, so check it for each minor version.
"""

import re
from collections.abc import Callable
from typing import Literal

from paho.mqtt import client as paho
from paho.mqtt._packet import decode_puback
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

# More than a TLS record, so that none is left half read.
_READ_AHEAD = 32_768
_SUCCESS = ReasonCode(PacketTypes.PUBACK)
# Mosquitto answers so beyond its message_size_limit. paho knows no such reason in a PUBACK.
_TOO_LARGE = ReasonCode(PacketTypes.DISCONNECT, "Packet too large")
# What may follow the packet's id: "success" or "no matching subscribers", without properties.
_ACCEPTED = (b"", b"\x00", b"\x00\x00", b"\x10", b"\x10\x00")
_WHOLE_PUBACK = re.compile(
    b"|".join(re.escape(bytes([paho.PUBACK, 2 + len(end)])) + b"(..)" + end for end in _ACCEPTED),
    re.DOTALL,
)


def packet_bytes(topic: str, payload: bytes, properties: bytes) -> int:
    """The size of a whole PUBLISH at QoS 1, which is what a broker limits (MQTT 5.0, 2.1.4)."""
    remaining = 2 + len(topic.encode()) + 2 + len(properties) + len(payload)
    # The length is written with seven bits to an octet.
    return 1 + (remaining.bit_length() + 6) // 7 + remaining


class Client(paho.Client):
    on_puback: Callable[[int, ReasonCode], None]
    _received, _read_to = b"", 0

    def send(self, topic: str, payload: bytes, retain: bool, properties: Properties | None) -> int:
        """Publishes at QoS 1, and returns the id that `on_puback` will get."""
        name, mid = topic.encode(), self._mid_generate()
        self._raise_for_invalid_topic(name)
        self._send_publish(mid, name, payload, 1, retain, False, None, properties)
        return mid

    def _packet_queue(
        self,
        command: int,
        packet: bytes | bytearray,
        mid: int,
        qos: int,
        info: paho.MQTTMessageInfo | None = None,
    ) -> MQTTErrorCode:
        """Merge queued PUBLISH packets, so that one system call writes them all."""
        last = self._out_packet[-1] if self._out_packet else None
        if last and last["command"] == command == paho.PUBLISH and not last["pos"]:
            last["packet"] += packet
            last["to_process"] += len(packet)
            return MQTTErrorCode.MQTT_ERR_SUCCESS
        return super()._packet_queue(command, packet, mid, qos, info)

    @property
    def has_unread(self) -> bool:
        """Whether read-ahead data is left. The socket does not become readable for it."""
        return self._read_to < len(self._received)

    def _sock_recv(self, bufsize: int) -> bytes:
        start = self._read_to
        if start >= len(self._received):
            self._received, start = super()._sock_recv(_READ_AHEAD), 0
        self._read_to = start + bufsize
        return self._received[start : start + bufsize]

    def _packet_read(self) -> MQTTErrorCode:
        """Let paho read one packet, then parse any PUBACKs that follow it directly."""
        result = super()._packet_read()
        if result == MQTTErrorCode.MQTT_ERR_SUCCESS:
            while puback := _WHOLE_PUBACK.match(self._received, self._read_to):
                self._read_to = puback.end()
                self.on_puback(int.from_bytes(puback[puback.lastindex or 0]), _SUCCESS)
        return result

    def _handle_pubackcomp(self, cmd: Literal["PUBACK", "PUBCOMP"]) -> MQTTErrorCode:
        if cmd != "PUBACK":
            return super()._handle_pubackcomp(cmd)
        packet = self._in_packet["packet"]
        if len(packet) > 1 and packet[2:] in _ACCEPTED:
            self.on_puback(int.from_bytes(packet[:2]), _SUCCESS)
        elif packet[2:3] == bytes([_TOO_LARGE.value]):
            self.on_puback(int.from_bytes(packet[:2]), _TOO_LARGE)
        else:
            puback = decode_puback(self._in_packet["command"], packet, self._protocol)
            self.on_puback(puback.mid, puback.reason)
        return MQTTErrorCode.MQTT_ERR_SUCCESS
