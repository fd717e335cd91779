"""A client's message to a radio."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from .requests import RadioRequest, StatusValue


def _is_for_users(status: int) -> int:
    if status < 0x8000:
        raise ValueError("those below 32768 (0x8000) are the emergency, reports, or reserved")
    return status


class SendMessage(RadioRequest):
    text: str | None = Field(None, min_length=1, max_length=4000, repr=False)
    """A text. A long one goes in parts."""
    status: Annotated[StatusValue, AfterValidator(_is_for_users)] | None = None
    """A status, from 0x8000 up."""
    data: str | None = Field(None, pattern=r"^([0-9A-Fa-f]{2})+$", max_length=510, repr=False)
    """An SDS in hex. It starts with its protocol id, which must be in `air.pass_protocols`."""
    report: Literal["none", "received", "read"] = "received"
    """The last delivery report that a text asks for."""
    flash: bool = False
    """Whether the radio shows the text at once."""
    timeout_s: float = Field(10, gt=0, le=300)
    """How long each part may wait for airtime, and how long the answer then waits for `report`."""

    @model_validator(mode="after")
    def _has_one_content(self) -> Self:
        if len(self.content) != 1:
            raise ValueError("give exactly one of text, status and data")
        if self.flash and self.text is None:
            raise ValueError("flash needs a text")
        return self

    @property
    def content(self) -> dict[str, str | int]:
        given = {"text": self.text, "status": self.status, "data": self.data and self.data.upper()}
        return {name: value for name, value in given.items() if value is not None}
