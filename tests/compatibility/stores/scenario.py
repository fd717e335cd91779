"""What a release is made to store. A later release adds to it, and changes nothing that is here.

The tests know these radios and the names of these subscriptions.
"""

import json
import signal
import time
from contextlib import contextmanager
from datetime import UTC, datetime

from lipgate import lip
from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.radios import HERE, THERE, bits, element, long, short, status, terminal
from tests.support.stores import ask_store, is_shared

from .radios import SHORT, encode, every
from .reading import mlp, repeatable
from .rig import URL

START_S = int(datetime(2026, 3, 1, 10, tzinfo=UTC).timestamp())
SECRET = "a long random text"
POWER_OFF, EMERGENCY, LOW_BATTERY = 1, 2, 12  # reasons for sending
ABOUT_1002 = lip.Terminal(lip.Address(type=lip.AddressType.SSI, ssi=1002))

SETTINGS = {
    "gateway": {"ssi": 9001, "node": "a", "drain_s": 0},
    # No request of the gateway's own times out while a store is written or read.
    "air": {"answer_s": 60, "relays": [7001], "requesters": [{"radios": [7000], "about": [1002]}]},
    "links": [
        {"name": "swmi", "type": "udp", "requests_per_second": 500},
        {"name": "other", "type": "udp", "length_base": 8},
    ],
    "outputs": [
        {"name": "broker", "type": "mqtt"},
        {"name": "cad", "type": "webhook", "url": f"{URL}/output", "shards": 2},
    ],
    "clients": [
        client("root", "admin", requests_per_second=500),
        client("app", "read", "locate", push_to=[URL], requests_per_second=500),
        client("alarms", "read", push_to=[f"{URL}/standing"], mlp={"emergencies": True}),
    ],
}
# Each of these remembers something else of radio 1005.
MARKED = {
    "interval": {"every_s": 600, "on": ["emergency"]},
    "distance": {"every_m": 10_000, "on": ["emergency"]},
    "area": {
        "area": {"type": "Circle", "coordinates": HERE, "radius_m": 500},
        "on": ["enter", "leave", "emergency"],
    },
    "speed": {"speed_limit_kmh": 30, "on": ["speeding", "slowed", "emergency"]},
    "gap": {"min_gap_s": 600, "on": ["low_battery", "emergency"]},
    "count": {"count": 2, "on": ["low_battery"]},
}


def msid(radio):
    return f'<msids><msid type="OPE_ID">{radio}</msid></msids>'


@contextmanager
def failing_deletes(gateway):
    if is_shared(gateway):
        body = "BEGIN RAISE 'disk is failing'; END"
        ask_store(gateway, f"CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $${body}$$")
        action, undo = "FOR EACH ROW EXECUTE FUNCTION fail()", "DROP FUNCTION fail CASCADE"
    else:
        action, undo = "BEGIN SELECT RAISE(ABORT, 'disk is failing'); END", "DROP TRIGGER failing"
    ask_store(gateway, f"CREATE TRIGGER failing BEFORE DELETE ON journal {action}")
    yield
    ask_store(gateway, undo)


class Scenario:
    def __init__(self, rig):
        self.rig, self.gateway, self.radios = rig, rig.gateway, rig.radios
        self.subscriptions, self.answers = {}, []
        self.req_id = None

    def play(self):
        self.deliver_some()
        self.crash_during_an_outage()
        self.subscribe_in_each_way()
        self.leave_plans()
        self.leave_marks()
        self.leave_answers()
        self.fail_an_erasure()
        self.send_each_kind_of_entry()
        self.be_refused()
        # This is last, so that its event ends the stream.
        self.hear(1020, short(reason=POWER_OFF))

    def call(self, method, path, body=None, expect=200, **options):
        answer = self.gateway.call(method, path, body, **options)
        assert answer.status == expect, answer
        return answer.body

    def hear(self, radio, data=None, link="swmi", **fields):
        """Sends a message, and waits until the gateway has stored or rejected it."""

        def stored():
            return self.gateway.get("/v1/journal"), self.gateway.get("/v1/rejects")

        before = stored()
        message = {"from": radio, **({"data": data} if data else {}), **fields}
        self.radios.socket.sendto(json.dumps(message).encode(), self.rig.links[link])
        eventually(lambda: stored() != before)

    def introduce(self, radio, *triggers):
        self.radios.program(radio, *triggers)
        self.hear(radio, short())

    def subscribe(self, name, radio, state="in_force", **fields):
        body = {"radios": [radio], **fields}
        key = self.call("POST", "/v1/subscriptions", body, 201, token="ppa")["id"]
        self.subscriptions[name] = key
        path = f"/v1/subscriptions/{key}"
        eventually(lambda: self.gateway.get(path)["radios"][0]["state"] == state)

    def deliver_some(self):
        """Outputs get these now, and must not get them again. The receiver refuses one."""
        self.rig.receiver.status = lambda request: 422 if b'"1011"' in request.body else 200
        self.hear(1010, short())
        self.hear(1011, short(reason=POWER_OFF))
        self.gateway.drain()
        time.sleep(1.5)  # Cursors are saved twice a second.

    def crash_during_an_outage(self):
        """The backlog so spans the numbers that SQLite skips. Radio 1010 goes stale meanwhile."""
        self.rig.receiver.status = 503
        self.rig.broker.kill()
        self.hear(1010, short(THERE))
        self.gateway.stop(signal.SIGKILL)
        self.rig.set_clock(START_S + 7200)
        self.gateway.start()
        eventually(lambda: self.gateway.get("/v1/radios/1010")["presence"] == "stale", 30)

    def subscribe_in_each_way(self):
        self.introduce(1002)
        self.hear(7000, short(THERE))
        wanted = {"on": ["low_battery"], "every_s": 600}
        self.subscribe("mqtt", 1002, **wanted)
        self.subscribe("stream", 1002, **wanted, deliver="stream")
        self.subscribe("webhook", 1002, **wanted, deliver={"url": f"{URL}/hook", "secret": SECRET})
        window = {"start": "2026-03-02T00:00:00Z", "stop": "2026-03-03T00:00:00Z"}
        self.subscribe("scheduled", "1001-1002", "inactive", every_m=500, **window)
        self.subscribe("ended", 1002, count=1)
        address = f"<pushaddr><url>{URL}/tlrr</url><id>cad</id><pwd>dac</pwd></pushaddr>"
        tlrr = f"<tlrr>{msid(1002)}<interval>00001000</interval>{address}</tlrr>"
        self.req_id = mlp(self.gateway, tlrr).findtext("req_id")
        elements = (ABOUT_1002, lip.Trigger(type=lip.TriggerType.LOW_BATTERY))
        request = lip.AddTriggerRequest(acknowledge=True, report_type=SHORT, elements=elements)
        self.hear(7000, encode(request))
        self.radios.wait(7000, lip.AddTriggerResponse)
        self.hear(1002, short(THERE, reason=LOW_BATTERY))
        self.radios.wait(7000, lip.LongReport)
        more = f'<loc_type type="LAST"/><pushaddr><url>{URL}/async</url></pushaddr>'
        assert (
            mlp(self.gateway, f'<slir res_type="ASYNC">{msid(1002)}{more}</slir>')
            .find("req_id")
            .text
        )

    def leave_plans(self):
        self.introduce(1001, every(1800), lip.Trigger(type=lip.TriggerType.EMERGENCY))
        self.subscribe("tightened", 1001, every_s=600, every_m=500)
        self.introduce(1003, every(1800))
        self.radios.unheard.add(1003)
        self.subscribe("unconfirmed", 1003, "pending", every_s=600)
        self.radios.wait(1003, lip.AddTriggerRequest)
        self.introduce(1004)
        self.radios.refusing.add(1004)
        self.subscribe("refused", 1004, "refused", every_s=600)

    def leave_marks(self):
        self.introduce(1005)
        for name, fields in MARKED.items():
            self.subscribe(name, 1005, deliver="stream", sample_s=600, **fields)
        self.hear(1005, short(reason=LOW_BATTERY))
        # This fix is too vague for the area, so only the mark tells that the radio is inside.
        self.hear(1005, short(error=5))

    def leave_answers(self):
        requests = [
            ("first", "/v1/subscriptions", {"radios": [1020], "deliver": "stream"}),
            ("second", "/v1/radios/7000/locate", {"timeout_s": 0.5}),
        ]
        self.answers = [[each, repeatable(self.gateway, *each)] for each in requests]
        assert [answer["status"] for _, answer in self.answers] == [201, 504]

    def fail_an_erasure(self):
        """An erasure deletes its own entry last, so only a failed one leaves that behind."""
        self.hear(1012, short())
        with failing_deletes(self.gateway):
            self.call("DELETE", "/v1/radios/1012/history", expect=503)

    def send_each_kind_of_entry(self):
        # An emergency that stays raised, while the radio moves on and skips a message reference.
        self.hear(1013, long(reason=EMERGENCY, uncertainty=9, elements=element(6, bits((7, 8)))))
        self.hear(1013, long(THERE, elements=element(6, bits((9, 8)))))
        self.hear(1013, long(None, elements=status(0x8004)))
        self.hear(1014, status=0)
        self.call("DELETE", "/v1/radios/1014/emergency")
        self.hear(1015, "03" + b"$GPGLL".hex())
        # A report about another is believed from a relay. From others, only its emergency is.
        self.hear(7001, long(elements=terminal(1016)))
        self.hear(1017, long(reason=EMERGENCY, elements=terminal(1016)))
        self.hear(1018, short(), to=500, bits=84)
        # This element has nine octets only if its length extension counts from 8.
        extended = bits((1, 5), (0, 6), (1, 7), (0xABCDEF, 72))
        timed = datetime.fromtimestamp(START_S, UTC)
        self.hear(1019, long(time=timed, elements=extended), link="other")
        drone = {
            "type": "Feature",
            "id": "ext-drone",
            "geometry": {"type": "Point", "coordinates": [*HERE, 120]},
            "properties": {
                "name": "Drohne Süd",
                "time": "2026-03-01T11:59:00Z",
                "accuracy_m": 5,
                "speed_kmh": 12,
                "heading_deg": 90,
                "emergency": True,
                "detail": {"vertical_speed_kmh": 2},
            },
        }
        self.call("POST", "/v1/positions", drone)

    def be_refused(self):
        self.hear(1020, "0A00")
        self.call("DELETE", "/v1/radios/1013/emergency", expect=403, token="ppa")
