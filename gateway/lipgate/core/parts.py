"""The parts of the core, and how they are connected."""

from functools import partial

from lipgate.store import Store, StoreError, damaged

from .access import Access
from .air.acknowledgements import acknowledge
from .air.channel import Carrier
from .air.downlink import Downlink
from .air.exchanges import Exchanges
from .air.locator import Locator
from .air.silence import Silence
from .cluster.calls import Calls
from .cluster.carrier import SharedCarrier
from .cluster.duties import Duties
from .cluster.lead import Lead
from .cluster.members import Member, Members, digests
from .control.air_clients import AirClients
from .control.air_triggers import AirTriggers
from .control.gate import Gate
from .control.logs import LogService
from .control.outside import OutsideService
from .control.procedures import ProcedureService
from .control.radios import RadioService
from .control.repeats import Repeats
from .control.service import Control
from .control.streams import Following
from .control.subscriptions import SubscriptionService
from .directory import Directory
from .history import History
from .push.outbox import Outbox
from .push.receivers import Receivers
from .push.sender import Sender
from .retention import Retention
from .roster import Roster
from .settings import Config
from .tasks import Tasks
from .tracking.matching import match
from .tracking.subscriptions import Subscriptions
from .tracking.tracker import Tracker
from .uplink.batches import Stepper
from .uplink.committers import LoneCommitter, SharedCommitter
from .uplink.erasure import Erasure
from .uplink.fleet import Fleet
from .uplink.ingest import Ingest
from .uplink.journal import Journal
from .uplink.others import Others
from .uplink.pending import Pending
from .uplink.reception import Reception
from .uplink.rejects import Rejects
from .uplink.rules import Change
from .uplink.thaw import Thaw
from .uplink.updates import Match


class Parts:
    def __init__(
        self, config: Config, store: Store, directory: Directory, journal: Journal, fleet: Fleet
    ) -> None:
        self.config, self.store, self.directory = config, store, directory
        self.journal, self.fleet = journal, fleet
        self.access = access = Access(config, directory)
        self.roster = roster = Roster(fleet, directory, access)
        self._subscriptions = subscriptions = Subscriptions(store, access, roster)

        cluster, node = store.cluster, config.gateway.node
        self.others = Others(store, journal, fleet, directory, config.air.duplicate_window_s)
        pending = Pending(fleet, config.limits)
        stepper = Stepper(journal, fleet, directory, self._match)
        self.thaw = Thaw() if cluster.is_shared else None
        committer = (
            SharedCommitter(store, pending, stepper, self.others, self.thaw)
            if self.thaw
            else LoneCommitter(store, pending, stepper, journal, fleet)
        )
        self.ingest = ingest = Ingest(pending, committer, journal, fleet)
        cluster.on_news = ingest.note_news
        self.tasks = Tasks()
        self.members = members = Members(cluster, Member(node, digests(config)))
        self.calls = calls = Calls(cluster, members)
        self.duties = Duties(cluster, members, self.tasks, ingest.catch_up)
        self.lead = Lead(cluster, members, calls, ingest.catch_up)

        self.rejects = Rejects(store, config.limits.kept_rejects)
        self.reception = Reception(
            config, fleet, ingest, self.rejects, node if cluster.is_shared else None
        )
        self.retention = Retention(config.retention, store, journal)
        erasure = Erasure(store, journal, ingest, self.rejects)

        carrier = SharedCarrier(cluster, members, calls, fleet) if cluster.is_shared else Carrier()
        self.downlink = downlink = Downlink(fleet, directory, carrier)
        silence = Silence(config.gateway.ssi, fleet)
        self.locator = locator = Locator(fleet, downlink, silence)
        self.exchanges = exchanges = Exchanges(downlink, silence, config.air.list_gap_s)
        self.tracker = tracker = Tracker(
            config, store, fleet, directory, subscriptions, downlink, exchanges, locator
        )

        self.history = History(store, directory)
        self.sender = Sender(access)
        self.outbox = Outbox(store, access, self.sender)
        self.receivers = Receivers(store, journal, access, subscriptions, self.sender)

        subscription_service = SubscriptionService(tracker, directory, access)
        self.gate = gate = Gate(store, access, roster, subscription_service.concerns)
        self.repeats = Repeats(store)
        self.control = Control(
            config.gateway.home,
            access,
            gate,
            self.repeats,
            self.lead,
            RadioService(fleet, directory, access, ingest, locator, erasure),
            ProcedureService(exchanges, tracker),
            subscription_service,
            OutsideService(ingest, directory, exchanges),
            LogService(store, self.rejects),
        )
        self.following = Following(self.control, access, directory, subscription_service)
        self.air_clients = AirClients(
            config.gateway,
            access,
            gate,
            fleet,
            directory,
            downlink,
            locator,
            subscriptions,
            AirTriggers(gate, tracker),
        )

        ingest.listeners.append(partial(acknowledge, downlink))
        self.others.on_revision.append(self._reload)
        directory.listeners += [fleet.rename, subscriptions.directory_changed, tracker.review_all]

    @classmethod
    async def load(cls, config: Config, store: Store) -> "Parts":
        directory = Directory.of(config)
        head = await store.head()
        try:
            fleet = Fleet(await store.radios(), directory)
        except (ValueError, KeyError, TypeError) as error:
            cause = damaged(f"a radio's state is unreadable: {error}")
            raise StoreError(
                f"cannot open the database {config.gateway.database}: {cause}"
            ) from None
        parts = cls(config, store, directory, await Journal.open(store, directory, head.seq), fleet)
        await parts._subscriptions.load()
        return parts

    async def _reload(self) -> None:
        """The leader has made each change itself, and may be ahead of the store."""
        if self.lead.lease is None:
            await self._subscriptions.load()

    def _match(self, change: Change) -> list[Match]:
        return match(self._subscriptions.of(change.entry.radio), change)
