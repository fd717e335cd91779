"""What a receiver has accepted of a batch that may be offered again."""


class SentSet(set[tuple[int, str]]):
    """Pairs of a `seq` and a label, such as a topic, so that a retry can skip those messages."""

    def forget_through(self, delivered_seq: int) -> None:
        """Drop the pairs that the cursor has passed, since those are never offered again."""
        self.difference_update([key for key in self if key[0] <= delivered_seq])
