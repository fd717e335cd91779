from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from lipgate import lip
from lipgate.core.clock import now_ms
from lipgate.core.downlink.exchanges import Exchanges, RequestOptions
from lipgate.core.downlink.pdus import ACCEPTED, refusal
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.settings import AirSettings
from lipgate.model import RequestError
from lipgate.model.subscriptions import DesiredTriggers

from .trigger import Triggers, triggers_in

_READS_IN_DOUBT, _SAMPLES = 3, 10


class ListedTriggers(NamedTuple):
    triggers: Triggers
    enabled: bool


@dataclass
class ListReader:
    """Reads a radio's list of triggers, and reads it again where a part may have been lost."""

    _settings: AirSettings
    _fleet: Fleet
    _exchanges: Exchanges
    _has_seen_parts: bool = False
    _samples: int = 0
    _unanswered: Counter[str] = field(default_factory=Counter)

    async def read(
        self, radio: str, desired: DesiredTriggers, options: RequestOptions
    ) -> ListedTriggers | None:
        """Return `None` if the radio gives no list and `air.assume_no_triggers` is set."""
        try:
            listed = await self._read_once(radio, options)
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
        for _ in range(1, self._reads_for(radio, desired.keys() - listed.triggers.keys())):
            if desired.keys() - listed.triggers.keys():
                more = (await self._read_once(radio, options)).triggers
                listed = ListedTriggers({**listed.triggers, **more}, listed.enabled)
        return listed

    def forget(self, radio: str) -> None:
        del self._unanswered[radio]

    def _reads_for(self, radio: str, missing: set[lip.TriggerKey]) -> int:
        """How often to read a list that lacks these triggers.

        LIP cannot show that a part of a list was lost. The gateway could then think that a trigger
        is unused, and overwrite it. So it reads again once any list has come in parts. Until then,
        it reads again only where the trigger is likely to exist, to learn whether lists have parts.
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

    async def _read_once(self, radio: str, options: RequestOptions) -> ListedTriggers:
        parts = await self._exchanges.ask(radio, lip.ReportTriggersRequest(), options)
        self._has_seen_parts |= len(parts) > 1
        listed = ListedTriggers({}, enabled=True)
        for part in parts:
            assert isinstance(part, lip.ReportTriggersResponse)
            if part.result not in ACCEPTED:
                raise refusal(radio, part.result)
            listed = ListedTriggers(
                {**listed.triggers, **triggers_in(part, now_ms())}, part.enabled.reporting
            )
        return listed
