"""One radio on a virtual clock. Times are seconds after noon on 10 March 2025."""

from datetime import UTC, datetime

from lipgate import lip
from lipgate.simulator.movement import Fix
from lipgate.simulator.radio import Manners, SimulatedRadio

NOON = datetime(2025, 3, 10, 12, tzinfo=UTC).timestamp()
SERVER = 9001
SHORT, LONG = lip.ReportType.SHORT, lip.ReportType.LONG_NO_TIME
Type, Reason = lip.TriggerType, lip.Reason
METRE = 360 / 40_075_016.686  # in degrees along the WGS84 equator


def parked(now):
    return Fix(13.4, 52.5)


def eastwards(now):
    """Along the equator, at 7 m/s."""
    return Fix(7 * (now - NOON) * METRE, 0)


def on(kind, *elements, **fields):
    return lip.Trigger(type=kind, elements=elements, **fields)


def every(seconds, *elements):
    return on(Type.MAX_INTERVAL, *elements, interval_s=seconds)


def point(kind, metres_east, **fields):
    return on(kind, longitude=metres_east * METRE, latitude=0, **fields)


def to(ssi):
    return lip.Destination(lip.Address(type=lip.AddressType.SSI, ssi=ssi))


def minute(number):
    return lip.DayTime(10, 12, number, 0)


class Bench:
    def __init__(self, *programmed, track=parked, min_interval_s=10, beacon_s=None, **manners):
        self.now = NOON
        self.sent = []
        self.radio = SimulatedRadio(
            1001,
            track,
            now=NOON,
            programmed=programmed,
            min_interval_s=min_interval_s,
            beacon_s=beacon_s,
            manners=Manners(**manners),
        )

    @property
    def reports(self):
        return [(at, pdu.reason) for at, _, pdu in self.sent if hasattr(pdu, "reason")]

    @property
    def times(self):
        return [at for at, _ in self.reports]

    @property
    def last(self):
        return self.sent[-1][2]

    def note(self, outgoing):
        heard = [(self.now - NOON, o.to, lip.decode(lip.encode(o.pdu))) for o in outgoing]
        self.sent += heard
        return [pdu for _, _, pdu in heard]

    def until(self, second):
        while self.now < NOON + second:
            self.note(self.radio.tick(self.now))
            self.now += 1
        return self

    def ask(self, pdu, sender=SERVER, group=False):
        pdu = lip.decode(lip.encode(pdu))
        return self.note(self.radio.receive(pdu, sender, self.now, group=group))

    def add(self, *triggers, report_type=SHORT, ack=False, **how):
        request = lip.AddTriggerRequest(acknowledge=ack, report_type=report_type, elements=triggers)
        return self.ask(request, **how)

    def basic(self, *elements, min_interval_s=10, ack=False, **how):
        request = lip.BasicParametersRequest(
            acknowledge=ack, min_interval_s=min_interval_s, report_type=SHORT, elements=elements
        )
        return self.ask(request, **how)

    def locate(self, *elements, report_type=LONG, **how):
        [report] = self.ask(lip.ImmediateRequest(report_type=report_type, elements=elements), **how)
        return report

    def occur(self, kind, value=None):
        return self.note(self.radio.occur(kind, self.now, value))
