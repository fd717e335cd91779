"""Which feed to use for a radio that was never heard. No I/O and no clock."""

import math

# A feed that restarts may come back from another port, so its old address must not count for ever.
FORGET_AFTER_S = 600


class Feeds:
    def __init__(self) -> None:
        self._latest: str | None = None
        self._latest_at = self._other_at = -math.inf

    def hear(self, peer: str, now: float) -> None:
        if peer != self._latest:
            self._latest, self._other_at = peer, self._latest_at
        self._latest_at = now

    @property
    def only(self) -> str | None:
        """The feed that was heard last, unless another was heard shortly before it."""
        return self._latest if self._latest_at - self._other_at > FORGET_AFTER_S else None
