"""The typed requests that every interface translates into."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from .ids import radio_id


def _one_spelling(value: Any, info: ValidationInfo) -> Any:
    # Without a context, the request was built inside the gateway, from an id that is final.
    return radio_id(value, info.context["home"]) if info.context else value


RadioId = Annotated[str, BeforeValidator(_one_spelling, json_schema_input_type=str | int)]


class Request(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class RadioRequest(Request):
    radio: RadioId


class ListRadios(Request):
    limit: int = Field(5000, ge=1, le=5000)
    """The most radios in one answer."""
    after: RadioId | None = None
    """The `next` of the answer before."""


class ListRejects(Request):
    limit: int = Field(100, ge=1, le=1000)
    """The most messages in the answer."""


class Follow(Request):
    radio: list[RadioId] = Field(default_factory=list)
    """Only these radios."""
    after: int | None = Field(None, ge=0)
    """Resume after this `seq`, as `Last-Event-ID` does. By default, the stream starts now."""


class Locate(RadioRequest):
    timeout_s: float = Field(10, gt=0, le=300)
    """How long to wait for the answer."""
    max_age_s: float | None = Field(None, ge=0)
    """How old the fix may be."""
    accuracy_m: float | None = Field(None, gt=0)
    """The accuracy that the radio should try for."""
    accuracy_required: bool = False
    """Whether the radio must mark a less accurate fix with a result code."""
    response_time_s: float | None = Field(None, ge=0)
    """How long the radio may work on its fix. By default, 2 s less than `timeout_s`."""
    altitude: bool = False
    """Whether to ask for the altitude."""
