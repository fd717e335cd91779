"""MLP's result codes (5.4.1), and the mapping to them from LIP's and the gateway's errors."""

from enum import IntEnum

from lipgate.lip import ResultCode as Lip
from lipgate.model import RequestError
from lipgate.model.errors import UnreadableAnswerError


class Result(IntEnum):
    OK = 0
    SYSTEM_FAILURE = 1
    UNSPECIFIED_ERROR = 2
    UNAUTHORIZED_APPLICATION = 3
    UNKNOWN_SUBSCRIBER = 4
    ABSENT_SUBSCRIBER = 5
    POSITION_METHOD_FAILURE = 6
    TIMEOUT = 7
    CONGESTION_IN_LOCATION_SERVER = 101
    UNSUPPORTED_VERSION = 103
    TOO_MANY_POSITION_ITEMS = 104
    FORMAT_ERROR = 105
    SYNTAX_ERROR = 106
    PROTOCOL_ELEMENT_NOT_SUPPORTED = 107
    SERVICE_NOT_SUPPORTED = 108
    PROTOCOL_ELEMENT_ATTRIBUTE_NOT_SUPPORTED = 109
    INVALID_PROTOCOL_ELEMENT_VALUE = 110
    INVALID_PROTOCOL_ELEMENT_ATTRIBUTE_VALUE = 111
    PROTOCOL_ELEMENT_VALUE_NOT_SUPPORTED = 112
    PROTOCOL_ELEMENT_ATTRIBUTE_VALUE_NOT_SUPPORTED = 113
    CANCELLATION_OF_TRIGGERED_LOCATION_REQUEST = 114
    TLRSR_FOR_INDIVIDUAL_TARGET_NOT_SUPPORTED = 116
    QOP_NOT_ATTAINABLE = 201
    POSITIONING_NOT_ALLOWED = 202
    CONGESTION_IN_MOBILE_NETWORK = 203
    DISALLOWED_BY_LOCAL_REGULATIONS = 204

    @property
    def slogan(self) -> str:
        return self.name.replace("_", " ")


class MlpError(ValueError):
    """The error's message becomes MLP's `add_info`."""

    def __init__(self, result: Result, info: str) -> None:
        super().__init__(info)
        self.result = result


# The two protocols' numbers look alike, and differ from 6 on.
_OF_LIP = {
    Lip.SYSTEM_FAILURE: Result.SYSTEM_FAILURE,
    Lip.UNSPECIFIED_ERROR: Result.UNSPECIFIED_ERROR,
    Lip.UNAUTHORIZED_APPLICATION: Result.UNAUTHORIZED_APPLICATION,
    Lip.UNKNOWN_SUBSCRIBER: Result.UNKNOWN_SUBSCRIBER,
    Lip.ABSENT_SUBSCRIBER: Result.ABSENT_SUBSCRIBER,
    Lip.CONGESTION_IN_PROVIDER: Result.CONGESTION_IN_LOCATION_SERVER,
    Lip.CONGESTION_IN_NETWORK: Result.CONGESTION_IN_MOBILE_NETWORK,
    Lip.UNSUPPORTED_VERSION: Result.UNSUPPORTED_VERSION,
    Lip.INSUFFICIENT_RESOURCE: Result.CONGESTION_IN_LOCATION_SERVER,
    Lip.SYNTAX_ERROR: Result.SYNTAX_ERROR,
    Lip.ELEMENT_NOT_SUPPORTED: Result.PROTOCOL_ELEMENT_NOT_SUPPORTED,
    Lip.SERVICE_NOT_SUPPORTED: Result.SERVICE_NOT_SUPPORTED,
    Lip.VALUE_NOT_SUPPORTED: Result.PROTOCOL_ELEMENT_VALUE_NOT_SUPPORTED,
    Lip.INFORMATION_NOT_AVAILABLE: Result.POSITION_METHOD_FAILURE,
    Lip.ACCURACY_NOT_ACHIEVED: Result.QOP_NOT_ATTAINABLE,
    Lip.REPORTING_WILL_STOP: Result.CANCELLATION_OF_TRIGGERED_LOCATION_REQUEST,
    Lip.TIME_EXPIRED: Result.TIMEOUT,
    Lip.DISALLOWED_BY_REGULATIONS: Result.DISALLOWED_BY_LOCAL_REGULATIONS,
    Lip.NO_SUCH_REQUEST: Result.INVALID_PROTOCOL_ELEMENT_VALUE,
    Lip.USER_DISABLED_REPORTING: Result.POSITIONING_NOT_ALLOWED,
    Lip.TRIGGERS_NOT_SUPPORTED: Result.SERVICE_NOT_SUPPORTED,
    Lip.POSITION_METHOD_FAILURE: Result.POSITION_METHOD_FAILURE,
    Lip.INSUFFICIENT_SATELLITES: Result.POSITION_METHOD_FAILURE,
    Lip.BAD_SATELLITE_GEOMETRY: Result.POSITION_METHOD_FAILURE,
}
_OF_CODE = {
    "unauthenticated": Result.UNAUTHORIZED_APPLICATION,
    "forbidden": Result.UNAUTHORIZED_APPLICATION,
    "unknown_radio": Result.UNKNOWN_SUBSCRIBER,
    "no_route": Result.UNKNOWN_SUBSCRIBER,
    "timeout": Result.ABSENT_SUBSCRIBER,
    "no_position": Result.POSITION_METHOD_FAILURE,
    "rate_limited": Result.CONGESTION_IN_LOCATION_SERVER,
    "too_many_subscriptions": Result.CONGESTION_IN_LOCATION_SERVER,
    "too_many_pushes": Result.CONGESTION_IN_LOCATION_SERVER,
    "queue_full": Result.CONGESTION_IN_MOBILE_NETWORK,
    "expired": Result.CONGESTION_IN_MOBILE_NETWORK,
    "over_budget": Result.PROTOCOL_ELEMENT_VALUE_NOT_SUPPORTED,
    "invalid_request": Result.INVALID_PROTOCOL_ELEMENT_VALUE,
}


def without_fix(result_code: int | None) -> MlpError:
    """The error for a report that has no position."""
    if result_code is None:
        return MlpError(Result.POSITION_METHOD_FAILURE, "The radio has no fix.")
    code = Lip(result_code)
    otherwise = Result.POSITION_METHOD_FAILURE if code.known else Result.UNSPECIFIED_ERROR
    return MlpError(_OF_LIP.get(code, otherwise), f"The radio says {code.label} (LIP {code:d}).")


def lip_result(result: int) -> Lip:
    if result == Result.POSITION_METHOD_FAILURE:
        return Lip.POSITION_METHOD_FAILURE
    return next((code for code, mlp in _OF_LIP.items() if mlp == result), Lip.UNSPECIFIED_ERROR)


def as_mlp(error: RequestError) -> MlpError:
    if error.code == "no_fix":
        return without_fix(error.extra["result_code"])
    if isinstance(error, UnreadableAnswerError):
        return MlpError(Result.POSITION_METHOD_FAILURE, error.detail)
    return MlpError(_OF_CODE.get(error.code, Result.SYSTEM_FAILURE), error.detail)
