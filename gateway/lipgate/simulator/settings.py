"""All that requests can change in a radio. It outlasts a power cycle, but not a reset."""

from collections.abc import Iterable

from lipgate import lip

from .parameters import Basic, find, window
from .temporary import Temporary
from .triggers import Held, Key, key


class Settings:
    def __init__(
        self, programmed: Iterable[lip.Trigger], basic: Basic, server: int, now: float
    ) -> None:
        self.basic = self._programmed_basic = basic
        self.held: dict[Key, Held] = {}
        self.enabled = True
        self.enabled_again_at_attach = False
        self.temporary = Temporary()
        self.next_reference = 0
        for trigger in programmed:
            self.hold(trigger, None, server, now)

    @property
    def flags(self) -> lip.EnableFlags:
        return lip.EnableFlags(reporting=self.enabled)

    @property
    def min_interval_s(self) -> float:
        control = self.temporary
        return control.min_interval_s or self.basic.min_interval_s * control.min_interval_factor

    def hold(
        self, trigger: lip.Trigger, report_type: lip.ReportType | None, requester: int, now: float
    ) -> None:
        lifetime = window(trigger.elements, now)
        self.held[key(trigger)] = Held(trigger, report_type, requester, lifetime)
        self.number_from(trigger.elements)

    def active(self, now: float) -> list[Held]:
        if not self.enabled:
            return []
        return [held for held in self.held.values() if held.has_started(self.basic, now)]

    def number_from(self, elements: tuple[lip.Element, ...]) -> None:
        """Annex B: a reference of zero lets the numbering go on."""
        reference = find(elements, lip.MessageReference)
        if reference and reference.number:
            self.next_reference = reference.number

    def take_reference(self) -> lip.MessageReference:
        number, self.next_reference = self.next_reference, (self.next_reference + 1) % 256
        return lip.MessageReference(number)

    def expire(self, now: float) -> None:
        """5.1.22: a stop time also ends the triggers that inherit it."""
        self.held = {k: h for k, h in self.held.items() if not h.has_stopped(self.basic, now)}
        if self.basic.window.stop is not None and now >= self.basic.window.stop:
            self.basic = self._programmed_basic
        if now >= self.temporary.until:
            self.temporary = Temporary()

    def update_location(self) -> None:
        if self.temporary.validity == lip.Validity.UNTIL_LOCATION_UPDATE:
            self.temporary = Temporary()

    def attach(self) -> None:
        self.update_location()
        if self.temporary.validity == lip.Validity.UNTIL_ATTACH:
            self.temporary = Temporary()
        self.enabled |= self.enabled_again_at_attach
        for held in self.held.values():
            held.restart()
