"""One authenticated MLP request, and what all of its services need."""

import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from lipgate.core import clock
from lipgate.core.access import Client, Needs
from lipgate.core.parts import Parts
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
class Call:
    parts: Parts
    client: Client
    style: Style

    @property
    def most_items(self) -> int:
        return self.parts.config.mlp.max_items

    def targets(self, msids: list[Msid]) -> list[Target]:
        found: list[Target] = []
        for msid in msids:
            if msid.type == GROUP:
                found += [(Msid(radio), radio) for radio in self._members(msid)]
            else:
                found.append((msid, self._radio(msid)))
            check_count(len(found), self.most_items)
        return found

    def _members(self, msid: Msid) -> list[str]:
        group = RadioSet(False, frozenset(), (), frozenset({group_name(msid.text)}))
        if radios := self.parts.roster.expand(group, self.client):
            return radios
        raise unknown(msid)

    def _radio(self, msid: Msid) -> str | None:
        if msid.type in OTHER_MSID_TYPES:
            return None
        if msid.type in ("IPV4", "IPV6"):
            links = (channel.link for channel in self.parts.downlink.channels.values())
            return next(filter(None, (link.radio_at(msid.text) for link in links)), None)
        if msid.type != "OPE_ID":
            with suppress(ValueError):
                if radio := self.parts.directory.with_phone(phone_number(msid.text)):
                    return radio
        with suppress(ValueError):
            return radio_id(msid.text, self.parts.config.gateway.home)
        return None

    async def admit(self, verb: str, needs: Needs, targets: list[Target]) -> None:
        """A refusal names the msid as it was sent, and so gives away no phone number's radio."""
        radios = {radio: msid for msid, radio in targets if radio}
        try:
            await self.parts.gate.admit(self.client, verb, needs, AboutRadios(radios=list(radios)))
        except RequestError as error:
            hidden = [m for r, m in radios.items() if not self.parts.access.sees(self.client, r)]
            if hidden and self.client.may(needs):
                raise MlpError(as_mlp(error).result, self.out_of_scope(hidden[0])) from None
            raise

    def out_of_scope(self, msid: Msid) -> str:
        return f"{msid.text} is outside the scope of client {self.client.id}."

    def address(self, given: PushAddress | None) -> PushAddress:
        address = given or PushAddress(self.client.default_url or "")
        if not address.url:
            raise MlpError(Result.SYNTAX_ERROR, "There is no pushaddr, and none is configured.")
        self.parts.access.check_push(self.client, address.url)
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
        apology = report([Item(msid, stopped) for msid in msids])
        await self.parts.outbox.promise(self.client, address.url, apology, finish)
        return Message(tags[0], self.style).with_req_id(req_id).to_bytes()
