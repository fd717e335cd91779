import socket
import time
from datetime import datetime

from tests.support.basics import eventually, free_port
from tests.support.mariadb import row
from tests.support.radios import short
from tests.support.stores import ask_store

EMERGENCY = 2  # reason for sending


def health(gateway):
    return gateway.call("GET", "/readyz").body["links"]["damm"]


def until_reading(gateway):
    eventually(lambda: health(gateway)["up"], complaint=lambda: health(gateway))
    gateway.settle(0)
    return gateway


def senders(gateway):
    """The radio of each message in the journal, in its order."""
    found = ask_store(gateway, "SELECT radio FROM journal WHERE link = 'damm' ORDER BY seq")
    return [int(radio) for (radio,) in found]


def until_journal(gateway, radios):
    eventually(lambda: len(senders(gateway)) >= len(radios), complaint=lambda: health(gateway))
    assert senders(gateway) == list(radios)


def reports(radios, **columns):
    return [row(radio, short(), **columns) for radio in radios]


def state(gateway, radio):
    eventually(lambda: gateway.call("GET", f"/v1/radios/{radio}").status == 200)
    return gateway.get(f"/v1/radios/{radio}")


def age_s(timestamp):
    return time.time() - datetime.fromisoformat(timestamp).timestamp()


def udp_link():
    """The settings of a link that can send, and its address."""
    address = ("127.0.0.1", free_port(socket.SOCK_DGRAM))
    return {"name": "swmi", "type": "udp", "listen": "{}:{}".format(*address)}, address
