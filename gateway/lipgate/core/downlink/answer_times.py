"""How long each radio takes to answer. It does no I/O and reads no clock."""

_SAMPLES = 10
_MARGIN, _MARGIN_S = 1.5, 2


class AnswerTimes:
    """Keeps each radio's last few answer times.

    LIP has no transaction id, so a time counts from the first copy of a repeated request. A loss
    makes it too long and never too short, so the least of them is the radio's real delay.
    """

    def __init__(self) -> None:
        self._samples: dict[str, tuple[float, ...]] = {}

    def note(self, radio: str, seconds: float) -> None:
        self._samples[radio] = (*self._samples.get(radio, ()), seconds)[-_SAMPLES:]

    def delay_s(self, radio: str) -> float:
        """It is 0 for a radio that has not answered yet."""
        return min(self._samples.get(radio, (0,)))

    def wait_s(self, radio: str, least_s: float) -> float:
        """How long to wait before a request counts as lost."""
        if radio not in self._samples:
            return least_s
        return max(self.delay_s(radio) * _MARGIN + _MARGIN_S, least_s)

    def slowest_after_loss_s(self, radio: str) -> float:
        """The slowest recent answer, if it took clearly longer than another; otherwise 0."""
        samples = self._samples.get(radio, (0,))
        return max(samples) if max(samples) - min(samples) > _MARGIN_S else 0
