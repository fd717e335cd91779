"""Coordinates, overlays, WMS layers, and the shapes of uncertainty."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.console.helpers import (
    HTML,
    button,
    map_centre,
    opacity_at,
    painted,
    post,
    visit,
)
from tests.console.tiles import png
from tests.control_room.helpers import (
    zone,
)
from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.radios import HERE, short

BERLIN, SYDNEY, LIMA = (52.52, 13.405), (-33.86, 151.21), (-12.05, -77.05)
PASTED = {
    "52.52, 13.405": BERLIN,
    " (52.52,13.405) ": BERLIN,
    "52.52 13.405": BERLIN,
    "52,52 13,405": BERLIN,
    "52,52; 13,405": BERLIN,
    "52,52, 13,405": BERLIN,
    "geo:52.52,13.405": BERLIN,
    "52.52000°\xa0N, 13.40500°\xa0E": BERLIN,
    "13.405E 52.52N": BERLIN,
    "N 52° 31.2' E 13° 24.3'": BERLIN,
    "N52°31,2\N{PRIME} O013°24,3\N{PRIME}": BERLIN,
    "52 31.2 13 24.3": BERLIN,
    "52°31'12\"N 13°24'18\"E": BERLIN,
    "33° 51.6' S, 151° 12.6' E": SYDNEY,
    "\N{MINUS SIGN}12.05, -77.05": LIMA,
    "-12° 3', -77° 3'": LIMA,
    "S 12 03 W 77 03": LIMA,
    **dict.fromkeys(["1001", "17 12", "52.52", "95.0, 13.4", "52° 61' N 13° 1' E", "Engine 1.2"]),
    **dict.fromkeys(["52.5N 13.4N", "52.5 31 13.4 24", "52.5, 13.4, 7.0", "-52.5N 13.4E", ""]),
}


def test_coordinates_are_read_as_people_paste_them(page, gateway):
    visit(page, gateway)
    script = """async (texts) => {
      const { readCoordinates } = await import("./console/places/coordinates.js");
      return texts.map(readCoordinates);
    }"""
    points = page.evaluate(script, list(PASTED))
    rounded = [each and (round(each["lat"], 6), round(each["lon"], 6)) for each in points]
    assert dict(zip(PASTED, rounded, strict=True)) == PASTED


def test_any_point_has_its_nearest_units(page, gateway, air):
    air.send(1001, short())
    air.send(1002, short([11.25, 45.1]))
    visit(page, gateway)
    page.get_by_label("Search radios").fill("45° 5.4' N, 11° 15' E")
    expect(button(page, "Go to 45.09000°\xa0N, 11.25000°\xa0E")).to_be_visible()
    page.keyboard.press("Enter")
    nearest = page.locator("#nearest-list li")
    expect(nearest).to_contain_text(["10021.1 km", "100110.0 km"])
    expect(page.locator(".pin")).to_be_in_viewport()
    assert page.url.endswith("#place=45.09000,11.25000")
    nearest.last.click()
    expect(page.locator("#radio-name")).to_have_text("1001")
    x, y = map_centre(page)
    page.locator("#map").click(button="right", position={"x": x, "y": y - 100})
    expect(nearest).to_contain_text([re.compile("10016[678]0 m"), "1002"])


def test_an_overlay_is_drawn_with_its_properties_as_text(page, start, tmp_path):
    point = {"type": "Point", "coordinates": HERE}
    hydrant = {"type": "Feature", "geometry": point, "properties": {"name": HTML, HTML: 80}}
    site = zone(HERE, fill="#01fe02", **{"fill-opacity": 1})
    plan = tmp_path / "plan.geojson"
    plan.write_text(json.dumps({"type": "FeatureCollection", "features": [site, hydrant]}))
    overlays = [{"name": HTML, "file": "plan.geojson"}]
    gateway = start(console={"overlays": overlays}, clients=[client("map", "read")])
    visit(page, gateway, token="pam")

    def site_middle():
        return painted(page, [1, 254, 2], ".leaflet-overlay-pane canvas")

    eventually(site_middle)
    x, y = map_centre(page)
    page.locator("#map").hover(position={"x": x, "y": y + 8})
    expect(page.locator(".leaflet-tooltip")).to_contain_text(f"{HTML}: 80")
    page.get_by_text("Layers").click()
    page.get_by_label(HTML).uncheck()
    eventually(lambda: not site_middle())
    plan.write_text("{")
    page.get_by_label(HTML).check()
    expect(page.locator("#layer-list")).to_contain_text("Tell the administrator")
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_a_wms_layer_is_asked_for_only_when_switched_on(page, start):
    layer = {"name": "Pipes", "url": "https://wms.example/ows?map=a", "layers": "gas,water"}
    gateway, asked = start(console={"wms": [layer | {"attribution": HTML}]}), []

    def serve(route):
        asked.append(route.request.url)
        route.fulfill(body=png([9, 9, 9]), content_type="image/png")

    page.route("https://wms.example/**", serve)
    visit(page, gateway)
    page.get_by_text("Layers").click()
    assert asked == []
    page.get_by_label("Pipes").check()
    expect(page.locator(".leaflet-tile-loaded").first).to_be_attached()
    expect(page.locator("#layer-credit")).to_have_text(HTML)
    for part in ("?map=a&", "request=GetMap", "layers=gas%2Cwater", "crs=EPSG%3A3857"):
        assert part in asked[0]
    page.unroute("https://wms.example/**")
    page.get_by_role("button", name="Zoom in").click()
    expect(page.get_by_text("Its server does not answer")).to_be_attached()


# At zoom level 15 and 45° north, a pixel is 3.38 m. Each point is in pixels east and north.
@pytest.mark.parametrize(
    ("detail", "inside", "outside"),
    [
        (
            {"ellipse": {"semi_major_m": 500, "semi_minor_m": 100, "angle_deg": 45}},
            [(80, 80), (-80, -80)],
            [(-80, 80), (80, -80), (120, 120)],
        ),
        (
            {
                "arc": {
                    "inner_radius_m": 250,
                    "outer_radius_m": 500,
                    "start_angle_deg": 300,
                    "stop_angle_deg": 20,
                }
            },
            [(0, 110), (-70, 80)],
            [(0, 50), (0, -110), (80, 80), (0, 160)],
        ),
    ],
)
def test_ellipses_and_arcs_are_drawn_as_they_are(page, gateway, detail, inside, outside):
    post(gateway, "a", HERE, accuracy_m=500, detail=detail)
    visit(page, gateway, "#radio=ext-a")
    expect(page.locator(".leaflet-control-scale")).to_have_text("300 m")

    def is_covered(point):
        x, y = map_centre(page)
        return opacity_at(page, x + point[0], y - point[1]) > 0

    eventually(lambda: all(map(is_covered, inside)))
    assert list(filter(is_covered, outside)) == []
