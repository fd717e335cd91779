"""Seeing, drawing, editing and importing zones."""

import json

import pytest
from playwright.sync_api import expect

from tests.console.helpers import HTML, button, map_centre, visit
from tests.control_room.helpers import zone
from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.radios import HERE, short

HAS_PAINT = "(c) => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"


def stored(gateway):
    return gateway.get("/v1/zones")["features"]


@pytest.fixture
def zones(page, gateway, air):
    air.send(1001, short())
    gateway.settle(1)
    visit(page, gateway, "#view=zones")
    expect(page.locator(".leaflet-control-scale")).to_have_text("300 m")
    return page.locator("#zone-list li")


def test_a_zone_is_drawn_named_edited_and_deleted(page, gateway, zones):
    x, y = map_centre(page)
    button(page, "Draw a zone").click()
    page.get_by_label("Name", exact=True).fill(HTML)
    for count, (east, south) in enumerate([(-150, -150), (150, -150), (150, 150), (-150, 150)]):
        if count == 2:
            button(page, "Save zone").click()
            expect(page.locator("#zone-error")).to_contain_text("three corners")
            page.reload()
            expect(page.get_by_title("Corner 2")).to_be_visible()
        page.locator("#map").click(position={"x": x + east, "y": y + south})
    button(page, "Save zone").click()
    expect(zones).to_have_text([f"{HTML}1 unit1001"])
    [before] = stored(gateway)
    assert (before["properties"]["name"], len(before["geometry"]["coordinates"][0])) == (HTML, 5)

    zones.click()
    page.get_by_label("Name", exact=True).fill("Yard")
    page.get_by_label("Entered after").fill("30")
    page.get_by_label("For these radios").fill("1001, 2000-2999")
    page.get_by_title("Corner 1", exact=True).drag_to(
        page.locator("#map"), target_position={"x": 60, "y": 200}
    )
    page.get_by_title("Add a corner after corner 2").click()
    page.get_by_title("Corner 3", exact=True).press("ArrowRight")
    button(page, "Save zone").click()
    expect(zones).to_contain_text(["Yard"])
    [after] = stored(gateway)
    old, new = (each["geometry"]["coordinates"][0] for each in (before, after))
    assert (after["id"], len(new), new[1], new[-1]) == (before["id"], 6, old[1], new[0])
    assert (new[0][0] < old[0][0], new[2][0] > old[1][0]) == (True, True)
    assert after["properties"] == {"name": "Yard", "radios": ["1001", "2000-2999"], "dwell_s": 30}

    zones.click()
    button(page, "Delete").click()
    assert stored(gateway)
    button(page, "Delete for all desks").click()
    expect(page.locator("#no-zones")).to_have_text("There are no zones yet.")


def test_a_circle_is_drawn_by_keyboard_and_replaces_no_namesake(page, gateway, zones):
    for count in (1, 2):
        button(page, "Draw a circle").press("Enter")
        page.keyboard.type("Süd")
        page.get_by_label("Radius").fill("500")
        button(page, "Add the map's centre").press("Enter")
        button(page, "Save zone").press("Enter")
        expect(zones).to_have_count(count)
    assert [(each["id"], each["geometry"]["radius_m"]) for each in stored(gateway)] == [
        ("süd", 500),
        ("süd-2", 500),
    ]


def test_files_are_imported_or_refused_with_their_cause(page, gateway, zones, shared):
    page.locator("#zone-file").set_input_files(shared / "cases/fence-dhdn.geojson")
    expect(page.locator("#zones-error")).to_contain_text("4314")
    page.locator("#zone-file").set_input_files(shared / "cases/fence.kml")
    expect(page.locator("#imported")).to_contain_text("new zone")
    expect(zones).to_have_count(len(stored(gateway)))
    expect(page.locator("#zones-error")).to_be_empty()
    with page.expect_download() as download:
        button(page, "Export").click()
    assert json.loads(download.value.path().read_text())["features"] == stored(gateway)


def test_another_desks_zone_shows_and_no_crossing_is_missed(page, start, connect):
    gateway = start(clients=[client("boss", "admin"), client("map", "read")])
    gateway.token, air = "ssob", connect(gateway)
    air.send(1001, short([11.256, 45]))
    visit(page, gateway, "#view=zones", "pam")
    expect(button(page, "Draw a zone")).to_be_hidden()
    gateway.call("PUT", "/v1/zones/yard", zone(HERE, 0.003, name="Yard"))
    expect(page.locator("#zone-list")).to_contain_text("Yard0 units")
    eventually(lambda: page.locator(".leaflet-overlay-pane canvas").evaluate(HAS_PAINT))
    air.send(1001, short())
    notices = page.locator("#notice-list li")
    expect(notices).to_contain_text(["1001: Entered Yard"])
    page.goto("about:blank")
    air.send(1001, short([11.256, 45]))
    gateway.settle(3)
    page.go_back()
    expect(notices).to_contain_text(["Left Yard", "Entered Yard"])
    notices.first.click()
    expect(page.locator("#radio-name")).to_have_text("1001")
    button(page, "Dismiss").click()
    expect(page.locator("#notices")).to_be_hidden()
