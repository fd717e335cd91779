from tests.support.basics import eventually
from tests.support.radios import long

ACKNOWLEDGEMENT = "0A5000"  # table 6.3


def health(gateway):
    return gateway.call("GET", "/readyz").body


def holds(gateway):
    return health(gateway)["nodes"][0]["holds"]


def place(number):
    """Exact on LIP's grid, and another for each number."""
    return [number * 360 / 2**18, 45.0]


def report(air, radio, number=0, **fields):
    """Returns once it is acknowledged."""
    air.send(radio, long(place(number), ack=True, **fields))
    assert air.receive()["data"] == ACKNOWLEDGEMENT


def known(gateway, radio):
    eventually(lambda: gateway.call("GET", f"/v1/radios/{radio}").status == 200)
    return gateway.get(f"/v1/radios/{radio}")
