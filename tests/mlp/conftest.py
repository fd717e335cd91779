import pytest

from tests.support.gateways import client
from tests.support.xml import valid_mlp


@pytest.fixture
def receiver(receive):
    return receive()


@pytest.fixture
def clients(receiver):
    return [
        client("app", "read", "locate", radios=["1-1999"], push_to=[f"{receiver.url}/in"]),
        client("other", "locate", push_to=[receiver.url]),
        client("viewer", "read"),
        client("root", "admin"),
    ]


@pytest.fixture
def gateway(start, clients, tmp_path):
    (tmp_path / "radios.csv").write_text("radio,groups,phone\n1001,fire,+49301\n1002,fire,\n")
    gateway = start(clients=clients, directory={"file": "radios.csv"})
    gateway.token = "toor"
    return gateway


@pytest.fixture(params=["3.1", "3.4", "3.5"])
def version(request):
    return request.param


@pytest.fixture
def ask(gateway):
    """The answer's one message, checked against the DTD."""

    def ask(service, version="3.5", who="app", pwd=None, status=200):
        hdr = f"<hdr><client><id>{who}</id><pwd>{pwd or who[::-1]}</pwd></client></hdr>"
        body = f'<svc_init ver="{version}.0">{hdr}{service}</svc_init>'
        answer = gateway.call("POST", "/mlp", body.encode())
        assert answer.status == status
        root = valid_mlp(answer.body)
        return root if root.tag == "gem" else root[-1]

    return ask


@pytest.fixture
def pushed(receiver):
    return lambda count=1: [valid_mlp(each.body) for each in receiver.wait(count)]
