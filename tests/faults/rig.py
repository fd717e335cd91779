"""A real gateway between the radios and its receivers, all of which write to one ledger."""

import json
import os
import signal
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tests.support.basics import eventually
from tests.support.brokers import Mosquitto, Subscriber
from tests.support.gateways import GatewayProcess, mqtt
from tests.support.receivers import Receiver

from .ledger import EMERGENCY, Ledger
from .notices import BY_WEBHOOK, Expectation, subscriptions
from .proxy import RecordingProxy
from .traffic import RADIOS, Radio, Traffic

TIMEOUT_S = 60
DRAIN_S = 3
# It reports once, so only the gateway's restoring can bring it back to a broker that forgot it.
QUIET_RADIO = "2001"
_SUBSCRIBER = "/subscriber"


class Rig:
    is_cluster = False

    def __init__(self, folder, seed):
        self.folder, self._seed = folder, seed
        self.ledger = Ledger(["broker", "webhook", "plugin"], Expectation(self.is_cluster))
        self.failing_radio = None
        """The webhook answers 500 to whatever holds this radio, and the subscriber hangs up."""
        self.failures = Counter()
        """How often each of the two has done so."""
        self._names = {}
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
        gateways = self._start_gateways(stack)
        self._subscribe(gateways[0])
        addresses = [each.udp for each in gateways]
        with Radio(QUIET_RADIO, addresses, self.ledger) as radio:
            eventually(radio.report, TIMEOUT_S)
        self.traffic = stack.enter_context(Traffic(addresses, self.ledger, self._seed))

    def _subscribe(self, gateway):
        for name, fields in subscriptions(self._webhook.url + _SUBSCRIBER).items():
            request = {"radios": [*RADIOS, QUIET_RADIO], **fields}
            answer = gateway.call("POST", "/v1/subscriptions", request)
            assert answer.status == 201, answer.body
            self._names[answer.body["id"]] = name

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
        elif about == "subscription":
            self.ledger.take(self._names[leaf], json.loads(payload))

    def _take_request(self, request):
        delay_s = self.webhook_delay_s
        if delay_s is None or len(request.body) < int(request.headers.get("Content-Length", 1)):
            return None
        time.sleep(delay_s)
        body, is_subscriber = request.json, request.path == _SUBSCRIBER
        radios = [each["id"] for each in body["features"]] + [e["radio"] for e in body["events"]]
        if self.failing_radio in radios:
            self.failures["subscriber" if is_subscriber else "webhook"] += 1
            if is_subscriber:
                raise ConnectionAbortedError
            return 500
        for document in body["features"] + body["events"]:
            receiver = self._names[document["subscription"]] if is_subscriber else "webhook"
            self.ledger.take(receiver, document)
        return 200

    def _read_plugin(self):
        *lines, self._unread = (self._unread + self._delivered.read()).split(b"\n")
        for line in lines:
            # A half-written line was never confirmed, so the gateway will deliver it again.
            with suppress(ValueError):
                self.ledger.take("plugin", json.loads(line))

    def missing(self, before=None):
        """What a receiver refuses of the failing radio is owed only once that stops."""
        self._read_plugin()
        return [
            (receiver, kind, number)
            for receiver, kind, number in self.ledger.missing(before)
            if self.ledger.sent[number].radio != self.failing_radio
            or receiver not in {"webhook", *BY_WEBHOOK}
        ]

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
        assert not self.ledger.uncalled_for(), self.ledger.uncalled_for()[:10]

    @contextmanager
    def failing_for(self, radio):
        self.failures.clear()
        self.failing_radio = radio
        self.wait(lambda: len(self.failures) == 2, lambda: f"only {self.failures} failed")
        yield
        self.failing_radio = None

    def await_other_radios(self):
        """Each other radio's next report arrives everywhere, and so does an emergency of one."""
        start = len(self.ledger.acknowledged)

        def has_alarm():
            since = self.ledger.acknowledged[start:]
            return any(r.reason == EMERGENCY and r.radio != self.failing_radio for r in since)

        self.await_acknowledgements()
        self.wait(has_alarm, lambda: "no emergency is acknowledged")
        self.settle()

    def await_retained(self, radios):
        """A new subscriber gets the newest position of each."""

        def outdated():
            held = {m.body["id"]: m.body for m in subscriber.messages if m.retain}
            self._read_plugin()
            return [radio for radio in radios if held.get(radio) != self.ledger.newest[radio]]

        # Only messages that were published to be retained count, whenever they come.
        with Subscriber(self.broker.port, ["lip/radio/+/position"]) as subscriber:
            self.wait(lambda: not outdated(), lambda: f"not retained: {outdated()}")
