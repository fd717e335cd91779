"""The radios' side, with PDUs built from the tables of clause 6.2 and not by the codec."""

import json
import socket

from .basics import TIMEOUT_S

STEP = 360 / 2**25
# Exact on LIP's grid: 2**20 and 2**22 steps.
HERE = [11.25, 45.0]
THERE = [-22.5, -11.25]


def bits(*fields):
    """(value, width) pairs as a string of bits."""
    return "".join(format(value % 2**width, f"0{width}b") for value, width in fields)


def sds(text):
    """A string of bits as hex, after the protocol id."""
    text = text.replace(" ", "")
    text += "0" * (-len(text) % 8)
    return "0A" + format(int(text, 2), f"0{len(text) // 4}X")


def point(at):
    return bits((round(at[0] / STEP), 25), (round(at[1] / STEP), 24))


def element(identifier, data):
    return bits((identifier, 5), (len(data), 6)) + data


def result(code):
    return element(12, bits((code, 8)))


def status(value):
    return element(15, bits((value, 16)))


def terminal(ssi):
    return element(17, bits((1, 4), (ssi, 24)))


def short(at=HERE, reason=129, elapsed=0, error=1, speed=38, direction=7):
    tail = bits((error, 3), (speed, 7), (direction, 4), (0, 1), (reason, 8))
    return sds(bits((0, 2), (elapsed, 2)) + point(at) + tail)


def long(at=HERE, reason=129, time=None, ack=False, uncertainty=None, elements="", elapsed=None):
    when = "00" if elapsed is None else bits((1, 2), (elapsed, 2))
    if time:
        when = bits((2, 2), (time.day, 5), (time.hour, 5), (time.minute, 6), (time.second, 6))
    if at is None:
        location = "0000"
    elif uncertainty is None:
        location = "0001" + point(at)
    else:
        location = "0010" + point(at) + bits((uncertainty, 6))
    return sds("01 0011" + when + location + bits((0, 3), (ack, 1), (0, 1), (reason, 8)) + elements)


class Air:
    """A feed's socket."""

    def __init__(self, gateway, bind=None):
        self.socket = socket.socket(socket.AF_INET6 if ":" in gateway[0] else socket.AF_INET, 2)
        if bind:
            self.socket.bind(bind)
        self.socket.settimeout(TIMEOUT_S)
        self.gateway = gateway

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send_raw(self, datagram):
        self.socket.sendto(datagram, self.gateway)

    def send(self, radio, data=None, **fields):
        fields = {"from": radio, **({"data": data} if data else {}), **fields}
        self.send_raw(json.dumps(fields).encode())

    def receive_raw(self):
        return self.socket.recv(9000)

    def receive(self):
        return json.loads(self.receive_raw())

    def is_quiet(self, for_s=0.3):
        self.socket.settimeout(for_s)
        try:
            return not self.socket.recv(9000, socket.MSG_PEEK)
        except TimeoutError:
            return True
        finally:
            self.socket.settimeout(TIMEOUT_S)
