"""What a store offers the nodes that share it: a write lock, leases, membership and messages."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractAsyncContextManager

from .base import Store
from .rows import ChangeSet, Head, States


class Lease:
    """A lock that this node holds. It ends before the database could give it to another node."""

    def __init__(self, is_valid: Callable[[], bool] = lambda: True) -> None:
        self.is_valid = is_valid
        self.on_loss: Callable[[], object] = lambda: None


class Cluster(ABC):
    """This node's connection to the others. A node gets a new address each time it connects."""

    def __init__(self, cluster_id: str) -> None:
        self.id = cluster_id
        self.address: int | None = None
        """This node's address, while it is connected."""
        self.others: dict[int, bytes] = {}
        """What each other node has published, by its address."""
        self.error: str | None = None
        self.on_commit: Callable[[], None] = lambda: None
        """Called when another node may have committed something."""
        self.on_membership: Callable[[], None] = lambda: None
        """Called when `others` or `address` has changed."""
        self.on_message: Callable[[int, bytes], None] = lambda sender, body: None
        self.last_seq: Callable[[], int] = lambda: 0
        """Returns the last `seq` that this node has seen."""
        self.on_lost_commits: Callable[[int], Iterable[States]] = lambda first_seq: ()
        """Called with the first lost `seq`. Returns pages of the states to write back."""

    @abstractmethod
    def reconnect(self, cause: str) -> None:
        """Give up every lease and connect anew, which also deals with lost commits."""

    @abstractmethod
    def publish(self, state: bytes) -> None:
        """Set what the other nodes see of this one."""

    @abstractmethod
    async def lock(self, name: str) -> Lease | None:
        """Return `None` if another node holds the lock."""

    @abstractmethod
    async def unlock(self, name: str) -> None:
        """It never fails: a lock that cannot be released ends with the connection."""

    @abstractmethod
    async def send(self, to: int, body: bytes) -> int:
        """Send a message, which arrives at most once, and return its id."""

    @abstractmethod
    async def cancel(self, message: int) -> bool:
        """Return whether the message is certainly unread, and now never will be read."""

    @abstractmethod
    async def book_airtime(self, link: str, interval_s: float) -> float:
        """Book the link's next free slot among all nodes, and return the seconds until then."""


class SharedStore(Store):
    """A store that several nodes write to."""

    cluster: Cluster

    @abstractmethod
    def write_lock(self) -> AbstractAsyncContextManager[Head]:
        """Hold the sole right to append. `append` may be called once, as the last act under it."""

    @abstractmethod
    async def changes(self, after: int, limit: int) -> ChangeSet: ...
