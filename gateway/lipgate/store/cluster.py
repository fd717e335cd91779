"""What gateways that share a store can do together. This base is a gateway that is alone."""

from collections.abc import Callable
from typing import NamedTuple

from .rows import StoreError


class Node(NamedTuple):
    """A gateway that is connected now. It gets a new `address` each time that it connects."""

    address: int
    state: bytes


class Lease:
    """A lock that is held. It ends before the database could give the lock to another node."""

    def __init__(self, is_valid: Callable[[], bool]) -> None:
        self.is_valid = is_valid
        self.on_loss: Callable[[], object] = lambda: None


class Cluster:
    is_shared = False

    def __init__(self) -> None:
        self.id = ""
        """The same for all nodes of one store."""
        self.address: int | None = None
        """This node's, while it is connected."""
        self.others: dict[int, Node] = {}
        self.error: str | None = None
        self.on_news: Callable[[], None] = lambda: None
        """Another node may have moved the head."""
        self.on_nodes: Callable[[], None] = lambda: None
        """`others` or `address` has changed."""
        self.on_letter: Callable[[int, bytes], None] = lambda sender, body: None

    def publish(self, state: bytes) -> None:
        """What the others see of this node."""

    async def lock(self, name: str) -> Lease | None:
        """`None` if another node has it."""
        return Lease(lambda: True)

    async def unlock(self, name: str) -> None:
        """It never fails: a lock that cannot be given back ends with the connection."""

    async def post(self, to: int, body: bytes) -> int:
        """A letter arrives at most once. The answer is its number."""
        raise StoreError("there is no other node")

    async def recall(self, letter: int) -> bool:
        """Whether it is certain that the letter was not read, and now never will be."""
        return False

    async def take_airtime(self, link: str, interval_s: float) -> float:
        """Books the link's next free moment among all nodes. The answer is the time until then."""
        return 0
