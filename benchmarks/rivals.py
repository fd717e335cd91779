"""What the gateway is measured against, each as a process: `plain` and `paho`."""

import json
import socket
import sys
import threading
from datetime import UTC, datetime

import geojson
from paho.mqtt import client as paho
from pydantic import BaseModel

# paho is at its fastest with its default window, and not with a large one.
WINDOW = 20


class Report(BaseModel):
    max_age_s: float | None
    longitude: float
    latitude: float
    accuracy_m: float | None
    speed_kmh: float | None
    heading_deg: float
    reason_code: int


def signed(bits):
    return int(bits, 2) - (int(bits[0]) << len(bits))


def decode(data):
    """A short report after its protocol id, by way of a string of bits."""
    bits = "".join(f"{octet:08b}" for octet in data[1:])
    speed = int(bits[56:63], 2)
    return Report(
        max_age_s=(5, 300, 1800, None)[int(bits[2:4], 2)],
        longitude=round(signed(bits[4:29]) * 360 / 2**25, 7),
        latitude=round(signed(bits[29:53]) * 180 / 2**24, 7),
        accuracy_m=(2, 20, 200, 2e3, 2e4, 2e5, None, None)[int(bits[53:56], 2)],
        speed_kmh=speed if speed < 29 else None if speed > 125 else 16 * 1.038 ** (speed - 13),
        heading_deg=int(bits[63:67], 2) * 22.5,
        reason_code=int(bits[68:76], 2),
    )


def message(datagram):
    """With the properties of the gateway's Feature, so that the payloads are of one size."""
    fields = json.loads(datagram)
    radio, report = str(fields["from"]), decode(bytes.fromhex(fields["data"]))
    now = datetime.now(UTC).isoformat(timespec="milliseconds")
    properties = report.model_dump(exclude={"longitude", "latitude"})
    properties |= dict.fromkeys(("name", "seq", "altitude_m", "status", "result", "result_code"))
    properties |= {"radio": radio, "time": now, "time_source": "received", "received_at": now}
    properties |= {"reason": "max_interval", "emergency": False, "link": "swmi", "detail": {}}
    point = geojson.Point((report.longitude, report.latitude), precision=7)
    return f"lip/radio/{radio}/position", geojson.dumps(geojson.Feature(radio, point, properties))


def connect(port):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.max_inflight_messages = WINDOW
    client.connect("127.0.0.1", port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def plain(broker_port, udp_port):
    """UDP to MQTT as anyone would first write it. It stores nothing."""
    client, room = connect(broker_port), threading.Semaphore(WINDOW)
    # Without this wait, paho's queue grows and each PUBACK scans it, which would flatter us.
    client.on_publish = lambda *_: room.release()
    client.loop_start()
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 32 * 2**20)
        sock.bind(("127.0.0.1", udp_port))
        print(flush=True)
        while True:
            topic, payload = message(sock.recv(9000))
            room.acquire()
            client.publish(topic, payload, qos=1, retain=True)


def paho_alone(broker_port):
    """Publishes a ready payload as often as each line of input says, on one thread."""
    client = connect(broker_port)
    _, payload = message(b'{"from": 1001, "data": "0A009884C2558FA14CE810"}')
    ready = [(f"lip/radio/{radio}/position", payload.encode()) for radio in range(1001, 2001)]
    acknowledged = []
    client.on_publish = lambda _c, _u, mid, *_: acknowledged.append(mid)
    print(flush=True)
    for line in sys.stdin:
        acknowledged.clear()
        for number in range(int(line)):
            while number - len(acknowledged) >= WINDOW:
                client.loop()
            client.publish(*ready[number % len(ready)], qos=1, retain=True)
        while len(acknowledged) < int(line):
            client.loop()


if __name__ == "__main__":
    {"plain": plain, "paho": paho_alone}[sys.argv[1]](*map(int, sys.argv[2:]))
