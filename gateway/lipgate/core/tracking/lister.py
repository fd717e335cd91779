"""Finding out which triggers a radio holds."""

from collections import Counter
from typing import NamedTuple

from lipgate import lip
from lipgate.core.air.exchanges import ACCEPTED, Exchanges, Terms, refusal
from lipgate.core.clock import now_ms
from lipgate.core.settings import AirSettings
from lipgate.core.uplink.fleet import Fleet
from lipgate.model import RequestError
from lipgate.model.subscriptions import Needs

from .held import Triggers, held_in

_READS_IN_DOUBT, _SAMPLES = 3, 10


class Listed(NamedTuple):
    triggers: Triggers
    enabled: bool


class Lister:
    def __init__(self, settings: AirSettings, fleet: Fleet, exchanges: Exchanges) -> None:
        self._settings = settings
        self._fleet = fleet
        self._exchanges = exchanges
        self._has_seen_parts = False
        self._samples = 0
        self._unanswered: Counter[str] = Counter()

    async def read(self, radio: str, needs: Needs, terms: Terms) -> Listed | None:
        """`None` if the radio will not tell, and the settings say to go ahead all the same."""
        try:
            listed = await self._read_once(radio, terms)
        except RequestError as error:
            self._unanswered[radio] += error.code == "timeout"
            is_mute = self._unanswered[radio] >= self._settings.attempts
            if self._settings.assume_no_triggers and (error.code == "refused" or is_mute):
                return None
            if error.code == "refused" or is_mute:
                error.detail += " Without its list of triggers none is set, unless"
                error.detail += " air.assume_no_triggers allows it."
            raise
        del self._unanswered[radio]
        for _ in range(1, self._reads_for(radio, needs.keys() - listed.triggers.keys())):
            if needs.keys() - listed.triggers.keys():
                listed.triggers.update((await self._read_once(radio, terms)).triggers)
        return listed

    def forget(self, radio: str) -> None:
        del self._unanswered[radio]

    def _reads_for(self, radio: str, missing: set[lip.TriggerKey]) -> int:
        """LIP cannot show that a part of a list was lost, and a trigger in it would pass for free.

        So a trigger that we would set is looked for again: always where lists come in parts, and
        as a sample where it is likely to be there, which finds out whether they do.
        """
        if self._has_seen_parts:
            return max(self._settings.list_reads, _READS_IN_DOUBT)
        state, kinds = self._fleet.get(radio), {int(key.type) for key in missing}
        # A trigger's type and the reason that it gives have the same number.
        has_fired = state and state.position and state.position.reason in kinds
        if lip.TriggerType.EMERGENCY in kinds or (has_fired and self._samples < _SAMPLES):
            self._samples += 1
            return max(self._settings.list_reads, 2)
        return self._settings.list_reads

    async def _read_once(self, radio: str, terms: Terms) -> Listed:
        parts = await self._exchanges.ask(radio, lip.ReportTriggersRequest(), terms)
        self._has_seen_parts |= len(parts) > 1
        listed = Listed({}, enabled=True)
        for part in parts:
            assert isinstance(part, lip.ReportTriggersResponse)
            if part.result not in ACCEPTED:
                raise refusal(radio, part.result)
            listed = Listed(listed.triggers | held_in(part, now_ms()), part.enabled.reporting)
        return listed
