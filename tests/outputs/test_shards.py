"""An output that is split by radio, on one node."""

from lipgate.plugin import PluginError
from tests.support.basics import eventually
from tests.support.gateways import GatewayThread, mqtt
from tests.support.outputs import Recorder
from tests.support.radios import short

RADIOS = range(1001, 1021)


def test_each_position_is_published_once(start, connect, broker, subscribe):
    app = subscribe(broker.port)
    gateway = start(outputs=mqtt(broker.url, shards=3))
    gateway.drain()
    air = connect(gateway)
    for radio in RADIOS:
        air.send(radio, short())
    gateway.settle(len(RADIOS))
    gateway.drain()
    assert app.ask("radio", {"radio": "1001"})["ok"]
    assert sorted(int(m.body["id"]) for m in app.on("lip/radio/+/position")) == list(RADIOS)
    states = [m for m in app.on("lip/gateway/+/state") if m.body["links"]["swmi"]["up"]]
    assert len(app.on("lip/response/#")) == len(states) == 1


def test_a_change_of_shards_loses_no_backlog(start, connect):
    before, after = Recorder(shards=2), Recorder(shards=3)
    before.failure = PluginError("away")
    gateway = start(extra_outputs=[before.plugin])
    air = connect(gateway)
    for radio in RADIOS:
        air.send(radio, short())
    gateway.settle(len(RADIOS))
    gateway.stop()
    with GatewayThread(gateway.folder, extra_outputs=[after.plugin]):
        eventually(lambda: sorted(int(each.radio) for each in after.updates) == list(RADIOS))
