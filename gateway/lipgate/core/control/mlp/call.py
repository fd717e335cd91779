"""One authenticated MLP request, and what all of its services need."""

import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.core.clients import RequiredRights
from lipgate.core.control.gate import Action, Gate
from lipgate.core.delivery.outbox import Outbox
from lipgate.core.delivery.pushes import Pushes
from lipgate.core.downlink.locator import Locator
from lipgate.core.downlink.router import Downlink
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.history import History
from lipgate.core.settings import Config
from lipgate.core.triggers.tracker import Tracker
from lipgate.formats.directory import phone_number
from lipgate.formats.mlp.messages import Message
from lipgate.formats.mlp.requests import GROUP, OTHER_MSID_TYPES, check_count
from lipgate.formats.mlp.results import MlpError, Result, as_mlp
from lipgate.formats.mlp.terms import Item, Msid, PushAddress, Style
from lipgate.model import RequestError, radio_id
from lipgate.model.requests import AboutRadios
from lipgate.model.selectors import RadioSet, group_name

Target = tuple[Msid, str | None]
"""An identity as it was sent, and its radio, if it has one."""


def unknown(msid: Msid) -> MlpError:
    if msid.type in OTHER_MSID_TYPES:
        result = Result.PROTOCOL_ELEMENT_ATTRIBUTE_VALUE_NOT_SUPPORTED
        return MlpError(result, f"type of msid: {msid.type} is not supported")
    return MlpError(Result.UNKNOWN_SUBSCRIBER, f"No radio is known as {msid.text!r}.")


@dataclass(frozen=True)
class MlpBackend:
    """The parts of the core that MLP's services use."""

    config: Config
    access: Access
    gate: Gate
    fleet: Fleet
    history: History
    downlink: Downlink
    locator: Locator
    tracker: Tracker
    pushes: Pushes
    outbox: Outbox


@dataclass(frozen=True)
class Call:
    """Resolves a request's msids within its client's scope, and writes its answer."""

    core: MlpBackend
    client: Client
    style: Style

    def targets(self, msids: list[Msid]) -> list[Target]:
        found: list[Target] = []
        for msid in msids:
            if msid.type == GROUP:
                found += [(Msid(radio), radio) for radio in self._members(msid)]
            else:
                found.append((msid, self._radio(msid)))
            check_count(len(found), self.core.config.mlp.max_items)
        return found

    def chosen(self, identities: list[Msid]) -> list[Msid]:
        """Of a target's alternative identities, the one to answer for.

        If they name different radios that the gateway knows, each of those is answered for.
        """
        if len(identities) == 1:
            return identities
        fleet, named = self.core.fleet, dict[str, Msid]()
        for msid in identities:
            if radio := self._radio(msid):
                named.setdefault(radio, msid)
        known = [m for r, m in named.items() if fleet.get(r) or r in fleet.directory.listings]
        supported = [msid for msid in identities if msid.type not in OTHER_MSID_TYPES]
        return known or list(named.values()) or (supported or identities)[:1]

    def _members(self, msid: Msid) -> list[str]:
        group = RadioSet(False, frozenset(), (), frozenset({group_name(msid.text)}))
        if radios := RadioFilter(self.core.fleet, group, self.client).few_ids():
            return radios
        raise unknown(msid)

    def _radio(self, msid: Msid) -> str | None:
        if msid.type in OTHER_MSID_TYPES:
            return None
        if msid.type in ("IPV4", "IPV6"):
            links = (queue.link for queue in self.core.downlink.local.values())
            return next(filter(None, (link.radio_at(msid.text) for link in links)), None)
        if msid.type != "OPE_ID":
            with suppress(ValueError):
                if radio := self.core.fleet.directory.with_phone(phone_number(msid.text)):
                    return radio
        with suppress(ValueError):
            return radio_id(msid.text, self.core.config.gateway.home)
        return None

    def action(self, verb: str, rights: RequiredRights, radios: list[str]) -> Action:
        return Action(self.client, verb, rights, AboutRadios(radios=radios))

    async def admit(self, verb: str, rights: RequiredRights, targets: list[Target]) -> None:
        """A refusal names the msid as it was sent, and so gives away no phone number's radio."""
        radios = {radio: msid for msid, radio in targets if radio}
        try:
            await self.core.gate.admit(self.action(verb, rights, list(radios)))
        except RequestError as error:
            hidden = [m for r, m in radios.items() if not self.core.access.sees(self.client, r)]
            if hidden and self.client.may(rights):
                raise MlpError(as_mlp(error).result, self.out_of_scope(hidden[0])) from None
            raise

    def out_of_scope(self, msid: Msid) -> str:
        return f"{msid.text} is outside the scope of client {self.client.id}."

    def address(self, given: PushAddress | None) -> PushAddress:
        address = given or PushAddress(self.client.default_url or "")
        if not address.url:
            raise MlpError(Result.SYNTAX_ERROR, "There is no pushaddr, and none is configured.")
        self.core.access.check_push(self.client, address.url)
        return address

    async def answer(
        self,
        tags: tuple[str, str],
        msids: list[Msid],
        address: PushAddress | None,
        work: Callable[[], Awaitable[list[Item]]],
    ) -> bytes:
        """`tags` are those of the answer and of the report. With an address, it is asynchronous."""
        if address is None:
            items = await work()
            return Message(tags[0], self.style).with_items(items, clock.now()).to_bytes()
        req_id = secrets.token_hex(6)

        def report(items: list[Item]) -> bytes:
            message = Message(tags[1], self.style, address).with_req_id(req_id)
            return message.with_items(items, clock.now()).to_bytes()

        async def finish() -> bytes:
            return report(await work())

        stopped = MlpError(Result.SYSTEM_FAILURE, "The gateway stopped before it had the answer.")
        fallback = report([Item(msid, stopped) for msid in msids])
        await self.core.outbox.push_later(self.client, address.url, fallback, finish)
        return Message(tags[0], self.style).with_req_id(req_id).to_bytes()
