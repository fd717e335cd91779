"""A real gateway between the radios and three receivers, all of which write to one ledger."""

import json
import os
import signal
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from tests.support.basics import eventually
from tests.support.brokers import Mosquitto, Subscriber
from tests.support.gateways import GatewayProcess, mqtt
from tests.support.receivers import Receiver

from .ledger import Ledger
from .proxy import RecordingProxy
from .traffic import RADIOS, Radio, Traffic

TIMEOUT_S = 60
DRAIN_S = 3
# It reports once, so only the gateway's restoring can bring it back to a broker that forgot it.
QUIET_RADIO = "2001"


class Rig:
    def __init__(self, folder, seed):
        self.folder, self._seed = folder, seed
        self.ledger = Ledger(["broker", "webhook", "plugin"])
        self.webhook_delay_s = 0
        """`None` makes the receiver hang."""
        self.stops_s = []
        self._unread = b""

    def __enter__(self):
        with ExitStack() as stack:
            self._start(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def _start(self, stack):
        saving = ["persistence true", "persistence_location {folder}/", "autosave_interval 1"]
        self.broker = stack.enter_context(Mosquitto("allow_anonymous true", *saving))
        self.proxy = stack.enter_context(RecordingProxy(self.broker.port, self._take_message))
        webhook = self._webhook = stack.enter_context(Receiver(self._take_request))
        # A killed gateway breaks its connections, which is not worth a traceback.
        webhook._server.handle_error = lambda *_: None
        self._delivered = stack.enter_context((self.folder / "delivered").open("w+b"))
        self.environment = self._prepare_inside()
        addresses = [each.udp for each in self._start_gateways(stack)]
        with Radio(QUIET_RADIO, addresses, self.ledger) as radio:
            eventually(radio.report, TIMEOUT_S)
        self.traffic = stack.enter_context(Traffic(addresses, self.ledger, self._seed))

    def _start_gateways(self, stack):
        self.gateway = self._launch(stack, self.folder)
        return [self.gateway]

    def _launch(self, stack, folder, shards=1, **settings):
        gateway = GatewayProcess(
            folder,
            environment=self.environment,
            link={"requests_per_second": 5000},
            gateway={"drain_s": DRAIN_S, "stale_after_s": 0, **settings},
            outputs=[
                *mqtt(self.proxy.url, keepalive_s=2, shards=shards),
                {"name": "webhook", "type": "webhook", "url": self._webhook.url, "timeout_s": 3},
                {"name": "plugin", "type": "brittle"},
            ],
        )
        stack.callback(gateway.stop, signal.SIGKILL)
        gateway.start()
        return gateway

    def _prepare_inside(self):
        """The environment that gives the gateway our plugin and our clock."""
        package = self.folder / "site" / "brittle-1.dist-info"
        package.mkdir(parents=True)
        (package / "METADATA").write_text("Name: brittle\nVersion: 1\n")
        entry = "[lipgate.outputs]\nbrittle = brittle_output:BrittleOutput\n"
        (package / "entry_points.txt").write_text(entry)
        (self.folder / "clock").write_bytes(bytes(8))
        paths = [Path(__file__).with_name("inside"), package.parent, os.environ.get("PYTHONPATH")]
        return {
            "PYTHONPATH": os.pathsep.join(str(path) for path in paths if path),
            "FAULTS_CLOCK": str(self.folder / "clock"),
        }

    def shift_clock(self, seconds):
        with (self.folder / "clock").open("r+b") as file:
            file.write(seconds.to_bytes(8, signed=True))

    def _take_message(self, topic, payload):
        _, about, name, leaf, *_ = topic.split("/")
        if about == "radio" and leaf != "state":
            self.ledger.take("broker", json.loads(payload), name)

    def _take_request(self, request):
        delay_s = self.webhook_delay_s
        if delay_s is None or len(request.body) < int(request.headers.get("Content-Length", 1)):
            return None
        time.sleep(delay_s)
        body = request.json
        for document in body["features"] + body["events"]:
            self.ledger.take("webhook", document)
        return 200

    def _read_plugin(self):
        *lines, self._unread = (self._unread + self._delivered.read()).split(b"\n")
        for line in lines:
            # A half-written line was never confirmed, so the gateway will deliver it again.
            with suppress(ValueError):
                self.ledger.take("plugin", json.loads(line))

    def missing(self, before=None):
        self._read_plugin()
        return self.ledger.missing(before)

    def wait(self, check, complaint):
        eventually(check, TIMEOUT_S, complaint)

    def await_acknowledgements(self):
        """Wait until each radio has had a report acknowledged that it sent after this call."""
        ledger = self.ledger
        first, start = len(ledger.sent), len(ledger.acknowledged)

        def silent():
            heard = {each.radio for each in ledger.acknowledged[start:] if each.number >= first}
            return set(RADIOS) - heard

        self.wait(lambda: not silent(), lambda: f"traffic did not resume for {silent()}")

    def await_outage(self, output):
        def is_down():
            return not self.gateway.call("GET", "/readyz").body["outputs"][output]["up"]

        self.wait(is_down, lambda: f"/readyz does not show that {output} is down")

    def settle(self):
        """Checks all that was acknowledged until now."""
        before = len(self.ledger.sent)
        self.wait(lambda: not self.missing(before), lambda: f"lost: {self.missing(before)[:10]}")
        assert not self.ledger.findings, self.ledger.findings[:3]

    def await_retained(self, radios):
        """A new subscriber gets the newest position of each."""

        def outdated():
            held = {m.body["id"]: m.body for m in subscriber.messages if m.retain}
            self._read_plugin()
            return [radio for radio in radios if held.get(radio) != self.ledger.newest[radio]]

        # Only messages that were published to be retained count, whenever they come.
        with Subscriber(self.broker.port, ["lip/radio/+/position"]) as subscriber:
            self.wait(lambda: not outdated(), lambda: f"not retained: {outdated()}")
