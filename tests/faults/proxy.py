"""A relay in front of the broker, which records each message that the broker acknowledges.

A subscriber would also miss what the broker drops after its PUBACK, and blame the gateway for it.
"""

import io
import socket
import threading
from contextlib import suppress

_CONNECT, _PUBLISH, _PUBACK = 1, 3, 4
_FIRST_FAILURE_CODE = 0x80


def _length(read):
    """MQTT's variable byte integer, and the octets that held it."""
    value, octets = 0, b""
    while not octets or octets[-1] & 0x80:
        if not (octet := read(1)):
            raise ConnectionResetError
        value |= (octet[0] & 0x7F) << 7 * len(octets)
        octets += octet
    return value, octets


def _packets(source):
    """(type, body, all octets) for each whole packet."""
    with source.makefile("rb") as stream:
        while first := stream.read(1):
            size, octets = _length(stream.read)
            if len(body := stream.read(size)) < size:
                return
            yield first[0] >> 4, body, first + octets + body


def _publication(body, is_v5):
    """The packet id, topic and payload at QoS 1."""
    end = 2 + int.from_bytes(body[:2])
    rest = io.BytesIO(body[end + 2 :])
    if is_v5:
        rest.read(_length(rest.read)[0])
    return body[end : end + 2], body[2:end].decode(), rest.read()


class RecordingProxy:
    """Calls `record(topic, payload)` for each successful PUBACK that it passes on."""

    def __init__(self, broker_port, record):
        self._broker_port, self._record = broker_port, record
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.cutting = threading.Event()
        """Set it, and the next PUBACK is withheld, its connection cut, and this cleared."""

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _hang_up(self._listener)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._relay, args=[client], daemon=True).start()

    def _relay(self, client):
        address, in_flight = ("127.0.0.1", self._broker_port), {}
        with client, suppress(OSError), socket.create_connection(address) as broker:
            for each in (client, broker):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            back = threading.Thread(
                target=self._down, args=[broker, client, in_flight], daemon=True
            )
            back.start()
            self._up(client, broker, in_flight)
            back.join()

    def _up(self, client, broker, in_flight):
        is_v5 = False
        with suppress(OSError):
            for kind, body, packet in _packets(client):
                if kind == _CONNECT:
                    is_v5 = body[6] == 5
                elif kind == _PUBLISH:
                    packet_id, *message = _publication(body, is_v5)
                    in_flight[packet_id] = message
                broker.sendall(packet)
        _hang_up(client, broker)

    def _down(self, broker, client, in_flight):
        with suppress(OSError):
            for kind, body, packet in _packets(broker):
                if kind == _PUBACK:
                    if self.cutting.is_set():
                        self.cutting.clear()
                        break
                    message = in_flight.pop(body[:2])
                    if len(body) == 2 or body[2] < _FIRST_FAILURE_CODE:
                        self._record(*message)
                client.sendall(packet)
        _hang_up(client, broker)


def _hang_up(*sockets):
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
