"""What happened, and replaying it."""

import csv
import re
from datetime import timedelta

from playwright.sync_api import expect

from tests.console.helpers import (
    HTML,
    NORTH_EAST,
    ago,
    button,
    map_centre,
    opacity_at,
    painted,
    post,
    visit,
)
from tests.control_room.helpers import (
    ALARM,
    FMS,
    FREE,
    directory,
)
from tests.support.basics import eventually
from tests.support.radios import HERE, short

VIOLET, ORANGE = [0x8B, 0x5C, 0xF6], [0xE8, 0x71, 0x0A]


def local(moment):
    return f"{moment:%Y-%m-%dT%H:%M}"


def test_the_event_list_filters_shows_places_and_exports(desk, start, connect, tmp_path):
    page = desk(timezone_id="UTC")
    gateway = start(directory=directory(tmp_path, f"1,{HTML},fire", "2,Medic,rescue"), air=FMS)
    air, listed = connect(gateway), page.locator("#event-list li")
    air.send(1, short(NORTH_EAST, reason=ALARM))
    gateway.settle(1)
    for _ in range(110):
        air.send(2, status=FREE)
    gateway.settle(111)
    visit(page, gateway, "#view=events")
    expect(listed).to_have_count(100)
    button(page, "Older events").click()
    expect(listed).to_have_count(111)
    gateway.call("DELETE", "/v1/radios/1/emergency", {"note": "A drill"})
    expect(listed).to_have_count(112)
    expect(listed.first).to_contain_text("Emergency cleared by anonymous: A drill")
    page.get_by_label("Kind of event").select_option("Emergencies")
    expect(listed).to_contain_text([HTML, "EMERGENCY45.00200° N, 11.25400° E"])
    listed.last.click()
    expect(page.locator("#place")).to_contain_text(re.compile("45.00200°.N.*EMERGENCY"))
    expect(page.locator(".pin")).to_be_in_viewport()
    with page.expect_download() as download:
        button(page, "Export CSV").click()
    lines = download.value.path().read_text(encoding="utf-8-sig").splitlines()
    assert [each["type"] for each in csv.DictReader(lines)] == ["emergency_cleared", "emergency"]

    page.get_by_label("Kind of event").select_option("All events")
    page.locator("#event-group").select_option("fire")
    expect(listed).to_have_count(2)
    page.locator("#event-stop").fill(local(ago(10)))
    expect(page.locator("#no-events")).to_have_text("No event matches.")
    page.locator("#event-stop").fill("")
    page.locator("#event-group").select_option("")
    page.locator("#event-radio").fill("medic")
    page.keyboard.press("Tab")
    expect(listed).to_have_count(100)
    expect(listed.first).to_contain_text("Place unknown")


def test_a_replay_moves_several_radios_and_breaks_at_gaps(desk, gateway):
    page, start = desk(timezone_id="UTC"), ago(40 * 60).replace(second=0, microsecond=0)
    for minutes, east in ((0, 0), (1, 0.002), (16 * 60, 0.008), (16 * 60 + 1, 0.01)):
        at = [HERE[0] + east, HERE[1]]
        post(gateway, "van", at, start + timedelta(minutes=minutes), speed_kmh=9 + minutes % 7)
    for minutes in (0, 1):
        post(gateway, "car", [HERE[0] + minutes / 250, 45.002], start + timedelta(minutes=minutes))
    visit(page, gateway, "#view=replay")
    page.locator("#replay-start").fill(local(start))
    page.locator("#replay-stop").fill(local(ago(0)))
    page.get_by_label("Radio to replay").fill("ext-van")
    page.keyboard.press("Enter")
    expect(page.locator("#replay-radios")).to_contain_text("4 fixes")
    slider = page.get_by_label("Time", exact=True)
    slider.fill(slider.get_attribute("max"))
    # At zoom level 15 the track is 233 px long, and lies in the middle of the map.
    x = map_centre(page)[0]
    y = eventually(lambda: (found := painted(page, VIOLET)) and found["x"] > x - 40 and found)["y"]
    assert [opacity_at(page, x + offset, y) for offset in (-95, -30, 0, 30, 95)] == [
        255,
        0,
        0,
        0,
        255,
    ]
    page.locator("#map").hover(position={"x": x - 70, "y": y})
    moment = start + timedelta(minutes=1)
    expect(page.locator(".leaflet-tooltip")).to_have_text(
        re.compile(f"ext-van.*{moment:%H:%M}:00 · 10 km/h")
    )

    page.get_by_label("Radio to replay").fill("ext-car")
    page.keyboard.press("Enter")
    expect(page.locator("#replay-radios li")).to_contain_text(["4 fixes", "2 fixes"])
    expect(page.locator("#replay-clock")).to_contain_text(f"{start:%H:%M}:00")
    before = eventually(lambda: painted(page, ORANGE))
    button(page, "Play").click()
    eventually(lambda: painted(page, ORANGE)["x"] > before["x"] + 15)
    button(page, "Pause").click()
    paused = page.locator("#replay-clock").inner_text()
    page.reload()
    expect(page.locator("#replay-radios li")).to_contain_text(["4 fixes", "2 fixes"])
    expect(page.locator("#replay-clock")).to_have_text(paused)
    expect(page.get_by_text("only emergencies are live")).to_be_visible()


def test_a_radios_panel_leads_to_its_events_and_its_replay(page, gateway, air):
    for radio in (1001, 1002):
        air.send(radio, short())
        air.send(radio, status=FREE)
    gateway.settle(4)
    visit(page, gateway, "#radio=1002")
    button(page, "Its events").click()
    expect(page.locator("#event-list li")).to_have_text([re.compile("1002.*Status 32771")])
    button(page, "Replay it").click()
    expect(page.locator("#replay-radios li")).to_have_text([re.compile("10021 fix")])
