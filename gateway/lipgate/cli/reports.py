"""The positions in the messages of a capture."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from lipgate import lip
from lipgate.formats import read_hex
from lipgate.model import Position, position_from_report, radio_id
from lipgate.model.ids import outside_id, radio_at

from .captures import Captured, read_capture_line
from .output import warn
from .pasted import ProtocolId, salvage_warning

_Report = lip.ShortReport | lip.LongReport


@dataclass(frozen=True)
class Reports:
    radio: str
    """The sender of a message that names none."""
    time_of: Callable[[dict[str, Any]], datetime]
    """When a message was received."""
    protocol_id: ProtocolId
    length_base: int

    def position(self, number: int, line: Captured) -> Position:
        """Raises `ValueError`."""
        fields, warning = read_capture_line(line, self.protocol_id, self.length_base)
        if "data" not in fields:
            raise ValueError("a status is no location report")
        pdu, fault = self._decode(fields)
        if warning := salvage_warning(fault) if fault else warning:
            warn(f"line {number}: {warning}")
        position = self._report(pdu, fields)
        if fault:
            position.detail["fault"] = str(fault)
        return position

    def is_other_traffic(self, fields: dict[str, Any]) -> bool:
        """Statuses and requests are normal in a terminal log, so they are skipped silently."""
        with suppress(lip.DecodeError):
            return "data" not in fields or not isinstance(self._decode(fields)[0], _Report)
        return False

    def _decode(self, fields: dict[str, Any]) -> tuple[lip.Pdu, lip.DecodeError | None]:
        data, _ = read_hex(fields["data"])
        return lip.salvage_sds(data, fields["bits"], length_base=self.length_base)

    def _report(self, pdu: lip.Pdu, fields: dict[str, Any]) -> Position:
        if not isinstance(pdu, _Report):
            raise ValueError(f"a {lip.to_dict(pdu)['pdu']} is no location report")
        position = position_from_report(
            pdu, radio_id(fields.get("from", self.radio)), self.time_of(fields)
        )
        position.emergency = pdu.reason == lip.Reason.EMERGENCY
        if isinstance(pdu, lip.LongReport) and (terminal := pdu.find(lip.Terminal)):
            name = position.name = terminal.address.name
            by_name = name and outside_id(name)
            position.radio = radio_at(terminal.address, None) or by_name or position.radio
        return position
