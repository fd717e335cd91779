"""Links into the console, tabs, errors, the dark theme, and a phone's width."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.console.helpers import BLUE, button, map_centre, painted, sign_in, view, visit
from tests.control_room.helpers import ALARM
from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.radios import THERE, short


def test_the_address_names_the_radio_and_the_view(page, gateway, air):
    air.send(1001, short())
    air.send(1002, short(THERE))
    gateway.settle(2)
    visit(page, gateway, "#radio=1002")
    expect(page.locator("#radio-name")).to_have_text("1002")
    x, y = map_centre(page)
    eventually(lambda: painted(page, BLUE) == pytest.approx({"x": x, "y": y}, abs=4))
    view(page, "events")
    assert page.url.endswith("/#view=events&radio=1002")
    page.goto(f"{gateway.url}/#radio=1001")
    expect(page.locator("#radio-name")).to_have_text("1001")
    page.goto(f"{gateway.url}/#view=constructor&radio=<b>7")
    expect(page.locator("#unknown-radio")).to_contain_text("Radio <b>7 is not known")


def test_tabs_share_a_sign_in_and_keep_no_token(page, start):
    gateway = start(clients=[client("desk", "read")])
    visit(page, gateway, token="ksed")
    second = page.context.new_page()
    visit(second, gateway)
    expect(second.locator("#client")).to_have_text("desk")
    assert "ksed" not in str(page.context.storage_state())
    button(second, "Sign out").click()
    for tab in (page, second):
        expect(tab.get_by_label("Token")).to_be_visible()
    sign_in(page, "ksed")
    expect(second.locator("#connection")).to_have_text("Live")


def test_an_error_speaks_to_a_dispatcher_in_local_time(desk, gateway, air):
    page = desk(timezone_id="Asia/Kolkata")
    air.send(1001, short())
    visit(page, gateway, "#radio=1001")
    button(page, "Locate").click()
    error = page.locator("#locate-error")
    expect(error).to_contain_text("The radio did not answer. It may be off")
    assert "SSI" not in error.inner_text()
    error.get_by_text("Details").click()
    heard = datetime.fromisoformat(gateway.get("/v1/radios/1001")["last_heard"])
    assert f"{heard.astimezone(ZoneInfo('Asia/Kolkata')):%H:%M:%S}. Check" in error.inner_text()


def test_it_follows_the_systems_theme(page, gateway, air):
    air.send(1001, short())
    visit(page, gateway)
    eventually(lambda: painted(page, BLUE))
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(27, 37, 48)")
    eventually(lambda: painted(page, [0x5E, 0xA2, 0xFF]))


def test_every_view_fits_a_phone_and_opens_by_keyboard(desk, start, connect):
    page = desk(viewport={"width": 360, "height": 720})
    gateway = start(clients=[client("a-desk-with-a-long-name", "admin")])
    connect(gateway).send(1001, short(reason=ALARM))
    visit(page, gateway, token="eman-gnol-a-htiw-ksed-a")
    for name, control in [
        ("events", "Export CSV"),
        ("messages", "Send"),
        ("zones", "Import"),
        ("replay", "Play"),
        ("map", "Acknowledge"),
    ]:
        page.locator(f"#show-{name}").press("Enter")
        for each in (control, "Health", "Sign out"):
            expect(button(page, each)).to_be_in_viewport(ratio=0.99)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
