"""Who is free, and handling an emergency."""

import re

from playwright.sync_api import expect

from tests.console.helpers import (
    BLUE,
    HTML,
    NORTH_EAST,
    ago,
    button,
    painted,
    post,
    rows,
    visit,
)
from tests.control_room.helpers import (
    ALARM,
    FMS,
    FREE,
    ON_SCENE,
    RESPONDING,
    WISH_TO_SPEAK,
    directory,
    events,
    fields,
)
from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.radios import HERE, THERE, short

DESKS = [client(name, "read", "dispatch") for name in ("north", "south")]


def test_statuses_show_in_their_colours_and_filter(page, start, connect, tmp_path):
    listed = directory(tmp_path, "1,Engine,fire", "2,Ladder,fire", "3,Medic,rescue")
    gateway = start(directory=listed, air=FMS, console={"status_colours": {str(FREE): "#01fe02"}})
    air = connect(gateway)
    visit(page, gateway)
    for radio, status in ((1, ON_SCENE), (2, FREE), (3, FREE)):
        air.send(radio, short([HERE[0] + radio / 500, HERE[1]]))
        air.send(radio, status=status)
    air.send(1, status=WISH_TO_SPEAK)
    expect(page.locator("#notices")).to_contain_text("Engine: Wish to speak")
    expect(rows(page)).to_contain_text(["4On scene", "1Free by radio", "1Free by radio"])
    expect(rows(page).last.locator(".badge")).to_have_css("background-color", "rgb(1, 254, 2)")
    button(page, "Show all").click()
    eventually(lambda: painted(page, [1, 254, 2]))
    button(page, "Free by radio 2").click()
    expect(rows(page)).to_contain_text(["Ladder", "Medic"])
    page.locator("#group").select_option("fire")
    expect(rows(page)).to_have_count(1)
    air.send(2, status=RESPONDING)
    expect(page.locator("#empty")).to_have_text("No radio matches.")
    eventually(lambda: not painted(page, [1, 254, 2]))


def test_the_search_ignores_accents_and_punctuation(page, start, connect, tmp_path):
    lines = ["radio,name,phone", "1,Löschzug Süd,+49 171 5550123", "2,Łódź Straße,", "3,Spare,"]
    (tmp_path / "radios.csv").write_text("\n".join(lines), encoding="utf-8")
    gateway = start(directory={"file": "radios.csv"})
    for radio in (1, 2):
        connect(gateway).send(radio, short())
    visit(page, gateway)
    for query, found in [
        ("", ["Łódź", "Löschzug"]),
        ("sud loschzug", ["Löschzug"]),
        ("LODZ strasse", ["Łódź"]),
        ("0171/555-01 23", ["Löschzug"]),
        ("spare", ["never heard"]),
    ]:
        page.get_by_label("Search radios").fill(query)
        expect(rows(page)).to_have_count(len(found))
        for words in found:
            expect(page.locator("#list")).to_contain_text(words)
    page.keyboard.press("Enter")
    expect(page.locator("#facts")).to_contain_text("Never heard")


def test_a_retired_or_erased_radio_leaves_the_screen(page, gateway, air):
    air.send(1001, short())
    air.send(1002, short())
    visit(page, gateway)
    expect(rows(page)).to_have_count(2)
    gateway.call("DELETE", "/v1/radios/1001")
    gateway.call("DELETE", "/v1/radios/1002/history")
    expect(rows(page)).to_have_text([re.compile("1002.*no fix")])
    eventually(lambda: not painted(page, BLUE))


def test_all_desks_see_who_has_an_emergency_and_the_note_is_kept(desk, start, connect):
    gateway = start(clients=DESKS)
    gateway.token, air, north, south = "htron", connect(gateway), desk(), desk()
    visit(north, gateway, token="htron")
    visit(south, gateway, token="htuos")
    air.send(1001, short(reason=ALARM))
    expect(button(south, "Mute alarm")).to_be_visible()
    button(north, "Acknowledge").click()
    expect(south.locator("#alarms")).to_contain_text("north has it")
    air.send(1001, short(NORTH_EAST, reason=ALARM))
    expect(south.locator("#alarms")).to_contain_text("45.00200")
    for name in ("Mute alarm", "Acknowledge"):
        expect(button(south, name)).to_be_hidden()
    button(south, "Clear").click()
    south.keyboard.type(HTML)
    button(south, "Clear emergency").click()
    expect(north.locator("#alarms")).to_be_hidden()
    assert fields(events(gateway)[-1:], "by", "note") == [("south", HTML)]
    air.send(1001, status=0)
    expect(button(north, "Mute alarm")).to_be_visible()


def test_one_key_reaches_an_emergency_and_its_nearest_units(page, start, connect):
    gateway = start(air=FMS)
    air = connect(gateway)
    for radio, status in ((1, ON_SCENE), (2, FREE)):
        air.send(radio, short([HERE[0], HERE[1] + radio * 0.006]))
        air.send(radio, status=status)
    post(gateway, "van", [HERE[0], 45.05], ago(120))
    air.send(8, short(reason=ALARM))
    air.send(9, short(THERE, reason=ALARM))
    gateway.settle(6)
    gateway.call("POST", "/v1/radios/9/emergency/acknowledge")
    visit(page, gateway, "#view=health")
    expect(page.locator("#alarms li")).to_have_count(2)
    page.keyboard.press("e")
    expect(page.locator("#radio-name")).to_have_text("8")
    nearest = page.locator("#nearest-list li")
    expected = ["670 mOn scene", "1.3 kmFree by radio", "last known 2 h ago", "EMERGENCY"]
    expect(nearest).to_contain_text(expected)
    page.locator("#nearest-statuses").get_by_text("Free by radio").click()
    expect(nearest).to_have_count(1)
    page.get_by_label("Search radios").press("e")
    expect(page.locator("#radio-name")).to_have_text("8")
    page.keyboard.press("F2")
    expect(page.locator("#radio-name")).to_have_text("9")


def test_a_click_does_not_land_on_an_emergency_that_just_took_the_place(page, gateway, air):
    air.send(1001, status=0)
    visit(page, gateway)
    button(page, "Acknowledge").hover()
    # The page's timers stand still, so that the test is as quick as a hand however busy it is.
    page.evaluate("{ const now = performance.now(); performance.now = () => now; }")
    air.send(1002, status=0)
    expect(page.locator("#alarm-count")).to_have_text("2 raised, 2 not acknowledged")
    page.mouse.down()
    page.mouse.up()
    button(page, "Acknowledge").last.click()
    expect(page.locator("#alarm-count")).to_have_text("2 raised, 1 not acknowledged")
    assert fields(events(gateway, "type=emergency_acknowledged"), "radio") == [("1001",)]


def test_an_open_emergency_stays_in_view_and_a_note_stays_with_its_own(desk, gateway, air):
    page = desk(viewport={"width": 375, "height": 667})
    for count, radio in enumerate(range(1, 6), 1):
        air.send(radio, status=0)
        gateway.settle(count)
        if radio > 1:
            gateway.call("POST", f"/v1/radios/{radio}/emergency/acknowledge")
    visit(page, gateway)
    expect(button(page, "Acknowledge")).to_be_in_viewport()
    clear = page.locator("#alarms li.open").get_by_text("Clear")
    clear.press("Enter")
    page.keyboard.type("A mistake")
    air.send(1, status=0)
    expect(page.locator("#again")).to_contain_text("alarmed again")
    page.reload()
    expect(page.locator("#note")).to_be_visible()
    expect(page.locator("#note")).to_have_value("A mistake")
    gateway.call("DELETE", "/v1/radios/1/emergency")
    expect(page.locator("#note")).to_be_hidden()
    air.send(1, status=0)
    clear.press("Enter")
    expect(page.locator("#note")).to_have_value("")
