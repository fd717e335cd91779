"""The Node-RED flow's topics and functions, on what a gateway publishes through Mosquitto."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from lxml import html
from paho.mqtt.client import topic_matches_sub

from tests.support.basics import ROOT, TIMEOUT_S, eventually
from tests.support.gateways import mqtt
from tests.support.radios import HERE, THERE, long, short

FLOW = json.loads((ROOT / "deploy/node-red/flows.json").read_text())
TOPICS = {node["topic"]: node["id"] for node in FLOW if node["type"] == "mqtt in"}
NAME = "<b>Tom</b> & ${name}"


def step(node, msg, later_s=0):
    return {"from": f"lipgate-{node}", "msg": msg, "now_ms": (time.time() + later_s) * 1000}


def step_of(message):
    [node] = [node for topic, node in TOPICS.items() if topic_matches_sub(topic, message.topic)]
    payload = json.dumps(message.body) if message.body else ""
    msg = {"topic": message.topic, "payload": payload, "retain": message.retain}
    return step("", msg) | {"from": node}


def text(markup):
    page = html.fragment_fromstring(markup, create_parent=True)
    return list(page.itertext())


class Map:
    def __init__(self, gateway, air, subscriber):
        self.gateway, self._air, self._subscriber, self._sent = gateway, air, subscriber, 0

    def hear(self, radio, data=None, **fields):
        self._air.send(radio, data, **fields)
        self._sent += 1
        self.gateway.settle(self._sent)
        self.gateway.drain()

    def draw(self, *then, only=None):
        """The markers by name and the legend's lines, after all messages so far and `then`."""
        # The broker keeps the order, so all earlier messages have come when this one has.
        before = len(self._subscriber.on("end"))
        self._subscriber.publish("end", {})
        self._subscriber.wait("end", before + 1)
        heard = [step_of(each) for each in self._subscriber.on("lip/#")]
        steps = [step("status", {"status": {"fill": "green"}}), *heard, *then]
        output = subprocess.check_output(
            [shutil.which("node"), Path(__file__).with_name("run_flow.js")],
            input=json.dumps({"flow": FLOW, "steps": steps}).encode(),
            timeout=TIMEOUT_S,
        )
        markers, legend = {}, None
        for payload in (m["payload"] for m in json.loads(output) if m.get("_sessionid") == only):
            if isinstance(payload, list):
                markers |= {each["name"]: each for each in payload}
            else:
                legend = payload["command"].get("legend", legend)
        return {k: v for k, v in markers.items() if not v.get("deleted")}, text(legend)


@pytest.fixture
def fleet(start, connect, broker, subscribe, tmp_path):
    if not shutil.which("node"):
        pytest.skip("needs Node.js")
    (tmp_path / "radios.csv").write_text(f"radio,name\n1001,{NAME}\n")
    subscriber = subscribe(broker.port, *TOPICS, "end")
    gateway = start(outputs=mqtt(broker.url), directory={"file": "radios.csv"})
    subscriber.wait("lip/gateway/#")
    return Map(gateway, connect(gateway), subscriber)


def places(markers):
    return {name: [each["lon"], each["lat"]] for name, each in markers.items()}


def colours(markers):
    return {name: each["iconColor"] for name, each in markers.items()}


def test_the_flow_asks_for_the_retain_flag_as_it_was_published():
    assert [node["protocolVersion"] for node in FLOW if node["type"] == "mqtt-broker"] == ["5"]
    assert [node["rap"] for node in FLOW if node["type"] == "mqtt in"] == [True] * 3


def test_each_radio_has_one_marker_at_its_last_fix_until_it_is_retired(fleet):
    fleet.hear(1001, short(HERE))
    fleet.hear(1001, short(THERE))
    fleet.hear(1002, short(HERE))
    fleet.hear(1002, short(THERE, elapsed=2))
    markers, legend = fleet.draw()
    assert (places(markers), legend) == ({"1001": THERE, "1002": HERE}, [])
    assert fleet.draw(step("browser", {"_sessionid": "new"}), only="new")[0] == markers
    assert fleet.gateway.call("DELETE", "/v1/radios/1001").status < 300
    fleet.gateway.drain()
    assert fleet.draw()[0].keys() == {"1002"}


def test_an_emergency_stands_out_until_it_is_cleared_and_a_name_stays_text(fleet):
    fleet.hear(1001, short(reason=2))
    fleet.hear(1002, status=0)
    markers, legend = fleet.draw()
    assert colours(markers) == {"1001": "red"}
    assert legend == [f"EMERGENCY: {NAME}", "EMERGENCY: 1002 (position unknown)"]
    shown = [text(markers["1001"][part])[0] for part in ("popup", "tooltip", "label")]
    assert shown == [NAME, NAME, f"EMERGENCY: {NAME}"]
    assert "${" not in markers["1001"]["popup"]
    for radio in (1001, 1002):
        assert fleet.gateway.call("DELETE", f"/v1/radios/{radio}/emergency").status == 200
    fleet.gateway.drain()
    markers, legend = fleet.draw()
    assert (colours(markers), markers["1001"]["label"], legend) == ({"1001": "blue"}, None, [])


def test_old_positions_look_old(fleet):
    fleet.hear(1, short())
    fleet.hear(2, short(elapsed=2))
    fleet.hear(3, short())
    fleet.hear(3, long(None))
    markers, _ = fleet.draw()
    assert colours(markers) == {"1": "blue", "2": "gray", "3": "gray"}
    assert "up to 1800 s old" in markers["2"]["popup"]
    assert colours(fleet.draw(step("timer", {}, later_s=601))[0])["1"] == "gray"


def test_the_map_says_when_it_is_not_live(fleet):
    lost = step("status", {"status": {"fill": "red"}})
    assert fleet.draw(lost)[1] == ["Not live: no connection to the broker"]
    fleet.gateway.stop()
    eventually(lambda: fleet.draw()[1] == ["Not live: the gateway is offline"])
