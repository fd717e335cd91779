"""What a receiver is sent if it shows only the last position that arrived."""

from collections.abc import Iterator
from dataclasses import replace

from lipgate.model import Position, Update

from .output import OutputContext


class LastFixes:
    """Picks the fixes that move a radio's marker forward. Iterating gives each radio's last pick.

    The fix that the gateway holds as a radio's last is always picked, so the receiver ends up with
    it. That includes an emergency's fix, however old. Events are not judged here: send an alarm
    whether or not its update has a fix to show.
    """

    def __init__(self, gateway: OutputContext) -> None:
        self._gateway = gateway
        self._picked: dict[str, Position] = {}

    def __iter__(self) -> Iterator[Position]:
        return iter(self._picked.values())

    def pick(self, update: Update) -> Position | None:
        """The update's fix, unless it could move the marker back. Pass every update, in order."""
        if update.position_removed:
            self._picked.pop(update.radio, None)
        if update.position is None or not self._moves_forward(update.position, update.seq):
            return None
        self._picked[update.radio] = update.position
        return update.position

    def _moves_forward(self, fix: Position, seq: int) -> bool:
        state = self._gateway.radio(fix.radio)
        if state and state.position and (last_seq := state.position.seq or 0) <= seq:
            return last_seq == seq
        # From here on the fix is from a backlog, and the radio has a later one.
        if seq <= self._gateway.delivered_seq:  # `lipgate resend` offers it out of order
            return False
        picked = self._picked.get(fix.radio)
        if picked is None:
            # What was sent before a restart is unknown. It may be as new as this fix's reception.
            newest = replace(fix, time=fix.received_at, time_source="received", max_age_s=None)
            return fix.supersedes(newest)
        # After a failure, updates are offered again, and any of them may have arrived.
        picked_seq = picked.seq or 0
        return seq == picked_seq or (seq > picked_seq and fix.supersedes(picked))
