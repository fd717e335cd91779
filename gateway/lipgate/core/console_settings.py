"""The `[console]` table: what the map shows, and in which colours."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from lipgate.model.requests import StatusValue
from lipgate.plugin import ConfigPath
from lipgate.plugin.settings import Section

# The host and port go into the content security policy, so they may hold nothing else.
_HOST = r"[A-Za-z0-9.-]+(:[0-9]+)?"
_TILE_URL = re.compile(rf"https?://(\{{s\}}\.)?{_HOST}/\S+")
# Leaflet would take braces for a template, and would add its query after a fragment.
_WMS_URL = re.compile(rf"https?://{_HOST}([/?][^\s{{}}#]*)?")


def _as_six_digits(colour: str) -> str:
    if not re.fullmatch(r"#([0-9A-Fa-f]{3}){1,2}", colour):
        raise ValueError('write the colour in hex, such as "#1a7f37" or "#888"')
    digits = colour[1:].lower()
    return "#" + (digits if len(digits) == 6 else "".join(2 * digit for digit in digits))


Colour = Annotated[str, AfterValidator(_as_six_digits)]


class OverlaySettings(Section):
    name: str = Field(min_length=1, max_length=200)
    """Its name in the console's list of layers."""
    file: ConfigPath
    """A GeoJSON file in WGS 84."""
    colour: Colour | None = None
    """The colour of the features that give none, in hex."""
    shown: bool = True
    """Whether it is drawn until a user switches it off."""


class WmsSettings(Section):
    name: str = Field(min_length=1, max_length=200)
    """Its name in the console's list of layers."""
    url: str
    """The server, as https://HOST/PATH."""
    layers: str = Field(min_length=1)
    """The server's names of the layers, with commas between."""
    format: str = Field("image/png", pattern=r"^image/[A-Za-z0-9.+;= -]+$")
    """The media type of the images."""
    version: Literal["1.1.0", "1.1.1", "1.3.0"] = "1.3.0"
    """The version of WMS."""
    transparent: bool = True
    """Whether what lies below shows through the empty parts."""
    attribution: str = ""
    """The credit for the layer, as plain text."""
    shown: bool = False
    """Whether it is drawn until a user switches it off."""

    @field_validator("url")
    @classmethod
    def _is_plain(cls, url: str) -> str:
        if not _WMS_URL.fullmatch(url):
            raise ValueError(
                "write it as https://HOST/PATH, with a host name or an IPv4 address, "
                "and without a password, spaces, braces or #"
            )
        return url


class ConsoleSettings(Section):
    tile_url: str | None = None
    """A tile server, as https://HOST/{z}/{x}/{y}.png."""
    mbtiles: ConfigPath | None = None
    """An MBTiles file of raster tiles, which the gateway then serves."""
    attribution: str | None = None
    """The credit for the tiles, as plain text. By default, that of the MBTiles file."""
    max_zoom: int = Field(19, ge=0, le=22)
    """The last zoom level that `tile_url` has."""
    status_colours: dict[StatusValue, Colour] = Field(default_factory=dict)
    """The colour of each status, by its number in decimal or as 0x8004. It adds to the preset."""
    overlays: list[OverlaySettings] = Field(default_factory=list)
    """GeoJSON files that are drawn on the map."""
    wms: list[WmsSettings] = Field(default_factory=list)
    """Layers of WMS servers, which the browser calls."""

    @field_validator("tile_url")
    @classmethod
    def _is_a_template(cls, url: str | None) -> str | None:
        if url is not None:
            fields = set(re.findall(r"\{(.*?)\}", url.replace("{-y}", "{y}"))) - {"s", "r"}
            if not _TILE_URL.fullmatch(url) or fields != {"z", "x", "y"}:
                raise ValueError("write it as https://HOST/{z}/{x}/{y}.png")
        return url

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.tile_url and self.mbtiles:
            raise ValueError("set tile_url or mbtiles, not both")
        return self

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [each.name for each in self.overlays] + [each.name for each in self.wms]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two overlays or WMS layers have the name {name!r}")
        return self

    @property
    def image_origins(self) -> list[str]:
        """The origins of the tile and WMS servers, in the form of a content security policy."""
        urls = filter(None, [self.tile_url, *(each.url for each in self.wms)])
        origins = ("/".join(re.split(r"[/?]", url)[:3]).replace("{s}", "*") for url in urls)
        return list(dict.fromkeys(origins))
