"""The hour before the demo starts, and its zones.

The simulator plays that hour at full speed. What the radios send goes through the gateway's own
decoders and rules into the journal, with the times at which it was sent.
"""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from lipgate import lip, sds
from lipgate.core.directory import Directory
from lipgate.core.fleet.change import Batch, Step
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.home import adopt_home
from lipgate.core.fleet.radio import Radio
from lipgate.core.fleet.rules import apply_entry
from lipgate.core.fleet.sent_messages import QUEUED, RECEIVED, SENT
from lipgate.core.ingest.decoders import Decoders
from lipgate.core.journal.entries import Entry, Kind, command
from lipgate.core.settings import Config
from lipgate.core.zones.catalogue import ZoneCatalogue
from lipgate.core.zones.zone_set import StoredZone, ZoneSet
from lipgate.formats.zones import zone_from_feature
from lipgate.plugin import Sds, Status
from lipgate.simulator.city import city_fleet
from lipgate.simulator.crews import Crews
from lipgate.simulator.network import Network, Uplink
from lipgate.simulator.shifts import WISH_TO_SPEAK, Shift
from lipgate.store import open_store

# Only so many radios have a past, so that a large fleet starts quickly too.
_MOST_RADIOS = 25
_HOUR_S, _STEP_S, _INTERVAL_S = 3600, 5, 15
_DESK = "desk-1"

# What happens, by the seconds before the start: the radio's index, the action, and its words.
_STORY = {
    3120: (0, "text_from", "The hydrant at the stadium is blocked by a van."),
    2700: (1, "lose_coverage", ""),
    1980: (1, "regain_coverage", ""),
    1500: (3, "emergency", ""),
    1480: (3, "acknowledge", "Calling the crew."),
    1320: (3, "clear", "The button was pressed by mistake. The crew is well."),
    900: (2, "text_to", "Please check the gate at the docks."),
    600: (4, "wish_to_speak", ""),
    300: (1, "text_from", "We need fresh oxygen after this call."),
}


async def write_past(
    config: Config, shifts: Mapping[int, Shift], zones: list[dict[str, Any]], start: float
) -> None:
    """Fill the empty database. Each radio is left with the status that it has at `start`."""
    async with open_store(config.gateway.database) as store:
        directory = Directory.of(config)
        await adopt_home(store, config.gateway, directory)
        catalogue = ZoneCatalogue(store, lambda _: None)
        read = (zone_from_feature(each["id"], each, config.gateway.home) for each in zones)
        await catalogue.save({zone.id: StoredZone.of(zone) for zone in read})
        recorder = _Recorder(config, directory, catalogue.zones)
        _play(recorder, dict(islice(shifts.items(), _MOST_RADIOS)), start)
        for ssi, shift in islice(shifts.items(), _MOST_RADIOS, None):
            recorder.hear(Uplink(ssi, config.gateway.ssi, shift.status(start)[0]), start)
        await store.append(Batch(recorder.steps, recorder.radios).as_commit())


class _Recorder:
    """Applies entries as the gateway would have, and keeps them for one commit."""

    def __init__(self, config: Config, directory: Directory, zones: ZoneSet) -> None:
        self.config, self._directory, self._zones = config, directory, zones
        self._decoders = Decoders(config, Fleet([], directory))
        self.steps: list[Step] = []
        self.radios: dict[str, Radio] = {}

    def hear(self, uplink: Uplink, now: float) -> None:
        radio, data = str(uplink.sender), uplink.data
        message = Status(radio, data) if isinstance(data, int) else Sds(radio, data)
        entry, _ = self._decoders.decode(self.config.links[0][1], message, int(now * 1000))
        if entry:
            self._apply(entry)

    def command(self, kind: Kind, ssi: int, now: float, **fields: object) -> Step | None:
        return self._apply(command(kind, str(ssi), int(now * 1000), **fields))

    def _apply(self, entry: Entry) -> Step | None:
        step = apply_entry(
            entry,
            self.radios.get(entry.radio),
            len(self.steps) + 1,
            self._directory,
            lambda _: ([], {}),  # There are no subscriptions yet.
            entry.received_ms,
            self._zones,
        )
        if step:
            self.steps.append(step)
            self.radios[entry.radio] = step.change.radio
        return step


def _play(recorder: _Recorder, shifts: Mapping[int, Shift], start: float) -> None:
    network, ssis = Network(city_fleet(shifts, _INTERVAL_S, start - _HOUR_S)), list(shifts)
    crews = Crews(network, shifts)
    for ago_s in range(_HOUR_S, -1, -_STEP_S):
        now = start - ago_s
        if ago_s in _STORY:
            index, action, words = _STORY[ago_s]
            _act(recorder, network, ssis[index % len(ssis)], action, words, now)
        crews.act(now)
        for uplink in network.advance(now):
            recorder.hear(uplink, now)


def _act(
    recorder: _Recorder, network: Network, ssi: int, action: str, words: str, now: float
) -> None:
    radio = network.radios[ssi]
    match action:
        case "lose_coverage":
            network.silent.add(ssi)
        case "regain_coverage":
            network.silent.remove(ssi)
        case "emergency":
            network.send_up(ssi, radio.occur(lip.TriggerType.EMERGENCY, now), now)
        case "acknowledge":
            recorder.command(Kind.ACKNOWLEDGE_EMERGENCY, ssi, now, by=_DESK, note=words)
        case "clear":
            recorder.command(Kind.CLEAR_EMERGENCY, ssi, now, by=_DESK, note=words)
        case "wish_to_speak":
            network.send_up(ssi, radio.send_status(WISH_TO_SPEAK, now), now)
        case "text_from":
            network.send_up(ssi, radio.send_text(words, now), now)
        case "text_to":
            _send_text(recorder, network, ssi, words, now)


def _send_text(recorder: _Recorder, network: Network, ssi: int, text: str, now: float) -> None:
    """The entries are those that `POST /v1/radios/ID/messages` commits for a text of one part."""
    config, due_ms = recorder.config, int((now + 60) * 1000)
    fields = {"by": _DESK, "content": {"text": text}, "parts": 1, "goal": RECEIVED}
    step = recorder.command(Kind.MESSAGE, ssi, now, outcome=QUEUED, due_ms=due_ms, **fields)
    assert step and step.change.radio.messages
    message = step.change.radio.messages.open[-1]
    wanted = sds.ReportWanted.RECEIVED
    [transfer] = sds.split(text, message.first_reference, wanted, config.air.max_sds_octets)
    network.send_down(config.gateway.ssi, ssi, sds.encode(transfer), now)
    recorder.command(Kind.MESSAGE, ssi, now, outcome=SENT, message=message.id)
