"""What all senders of LIP share: the payload for a PDU, and the meaning of result codes."""

from collections.abc import Callable

from lipgate import lip
from lipgate.model import RequestError
from lipgate.plugin import LinkSettings

TRIGGERS_PER_PDU = 6

_CODES = lip.ResultCode
ACCEPTED = frozenset({_CODES.SUCCESS, _CODES.ACCEPTED, _CODES.REPORT_COMPLETE})
MODIFIED = frozenset({_CODES.PARAMETERS_MODIFIED, _CODES.ACCEPTED_WITH_CHANGES})


def lip_payload(pdu: lip.Pdu) -> Callable[[LinkSettings], bytes]:
    """LIP's bytes depend on the link's `length_base`, and a queued message can change links."""
    return lambda link: lip.encode_sds(pdu, length_base=link.length_base)


def refusal(radio: str, result: lip.ResultCode) -> RequestError:
    detail = f"Radio {radio} refused: {result.label} (result code {result:d})."
    return RequestError(502, "refused", detail, result=result.label, result_code=int(result))
