"""The console never looks well when it is not."""

import re
import signal
from datetime import datetime
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from lipgate.plugin import PluginError
from tests.console.helpers import (
    BLUE,
    HTML,
    NORTH_EAST,
    ago,
    button,
    painted,
    post,
    rows,
    sign_in,
    view,
    visit,
)
from tests.control_room.helpers import (
    ALARM,
    FMS,
    FREE,
    ON_SCENE,
    directory,
    zone,
)
from tests.support.basics import eventually, free_port
from tests.support.gateways import client
from tests.support.outputs import Recorder
from tests.support.radios import HERE, long, short
from tests.support.simulation import ServedSimulation

VIEWS = ["map", "events", "messages", "zones", "replay", "health"]
FAULT_HZ, EMERGENCY_HZ = 330, 880


def sounds(page, hertz):
    eventually(lambda: hertz in page.evaluate("tones"))


def test_a_links_warning_and_details_are_shown(desk, gateway, stack):
    simulation = stack.enter_context(ServedSimulation("pei"))
    simulation.feed.donor.refuses_statuses = True
    gateway.document["links"] = [simulation.link]
    gateway.restart()
    simulation.attach(gateway)
    page = desk()
    page.goto(gateway.url)
    expect(page.locator("#connection")).to_have_text("Link warning")
    expect(page.locator("#lost")).to_contain_text("emergency statuses may be missed")
    view(page, "health")
    expect(page.locator("#health")).to_contain_text("Up, but emergency statuses may be missed")
    expect(page.locator("#health")).to_contain_text("registration: home, signal: -73 dBm")


def test_a_dead_link_is_named_on_every_view_and_sounds(desk, gateway):
    page = desk(timezone_id="Asia/Tokyo")
    visit(page, gateway)
    expect(page.locator("#lost")).to_be_hidden()
    nobody = f"socket://127.0.0.1:{free_port()}"
    gateway.document["links"] = [{"name": "donor", "type": "pei", "port": nobody}]
    gateway.restart()
    since = datetime.fromisoformat(
        gateway.call("GET", "/readyz").body["links"]["donor"]["down_since"]
    )
    local = since.astimezone(ZoneInfo("Asia/Tokyo"))
    words = (
        f"Radio link donor has been down since {local:%H:%M:%S}. Positions and emergencies are not"
    )
    expect(page.locator("#lost")).to_contain_text(words)
    page.reload()
    for name in VIEWS:
        view(page, name)
        expect(page.locator("#lost")).to_contain_text(words)
        expect(page.locator("#lost")).to_be_in_viewport()
    expect(page.locator("#connection")).to_have_text("Link down")
    expect(page).to_have_title("⚠ LINK DOWN · lipgate")
    sounds(page, FAULT_HZ)
    button(page, "Mute alarm").click()
    expect(button(page, "Mute alarm")).to_be_hidden()
    expect(page.locator("#lost")).to_be_visible()


def test_an_output_warns_only_if_it_should_deliver_emergencies(page, start, connect):
    cad, tracks = Recorder("cad"), Recorder("tracks", events=["position"])
    gateway = start(extra_outputs=[cad.plugin, tracks.plugin])
    visit(page, gateway)
    cad.failure = tracks.failure = PluginError(f"it said {HTML}")
    connect(gateway).send(1001, short(reason=ALARM))
    expect(page.locator("#faults")).to_have_text("2 down")
    bar = page.locator("#lost")
    expect(bar).to_contain_text("Output cad has not been delivering emergencies since")
    expect(bar).not_to_contain_text("tracks")
    assert HTML not in bar.inner_text()
    bar.get_by_text("Details").click()
    assert HTML in bar.inner_text()
    cad.failure = None
    expect(page.locator("#connection")).to_have_text("Live")


def test_a_gateway_that_is_behind_says_so(page, gateway, monkeypatch):
    visit(page, gateway)
    monkeypatch.setattr("lipgate.core.ingest.ingest.Ingest.delay_s", 42)
    expect(page.locator("#lost")).to_contain_text(re.compile("behind since .*arrive 42 s late"))
    expect(page.locator("#connection")).to_have_text("Behind")


def test_a_frozen_gateway_sounds_and_shows_in_the_title(page, spawn):
    gateway = spawn()
    visit(page, gateway)
    gateway.process.send_signal(signal.SIGSTOP)
    try:
        expect(page).to_have_title("⚠ OFFLINE · lipgate", timeout=20_000)
        sounds(page, FAULT_HZ)
    finally:
        gateway.process.send_signal(signal.SIGCONT)
    expect(page).to_have_title("lipgate")
    expect(button(page, "Mute alarm")).to_be_hidden()


def test_the_alarm_sounds_after_a_reload_or_the_page_says_why_not(desk, launch, gateway, air):
    air.send(1001, status=0)
    page = desk()
    visit(page, gateway)
    page.reload()
    sounds(page, EMERGENCY_HZ)
    expect(page.locator("#no-sound")).to_be_hidden()

    with launch("--autoplay-policy=document-user-activation-required") as strict:
        page = desk(strict)
        page.goto(gateway.url)
        tools = page.context.new_cdp_session(page)

        def is_shown(name):
            # Playwright's own calls count as the user's touch, and this one does not.
            script = f"document.getElementById('{name}').checkVisibility()"
            return tools.send("Runtime.evaluate", {"expression": script})["result"]["value"]

        eventually(lambda: is_shown("no-sound") and is_shown("alarms"))
        assert not is_shown("mute")
        page.keyboard.press("x")
        sounds(page, EMERGENCY_HZ)
        assert (is_shown("no-sound"), is_shown("mute")) == (False, True)


def test_an_old_or_lost_fix_is_a_last_known_position(page, gateway, air):
    post(gateway, "van", HERE, ago(120), speed_kmh=55, heading_deg=90)
    air.send(1001, short(NORTH_EAST))
    visit(page, gateway)
    expect(button(page, "Moving 1")).to_be_visible()
    air.send(1001, long(None))
    expect(button(page, "Moving 0")).to_be_visible()
    page.reload()
    expect(rows(page)).to_contain_text(["no fix, last known position", "last known position"])
    assert "km/h" not in page.locator("#list").inner_text()
    assert painted(page, BLUE) is None
    rows(page).last.click()
    expect(page.locator("#facts")).to_contain_text(re.compile("Last known.*2 h ago.*Speed then55"))


def test_a_reload_a_restart_and_a_new_directory_lose_nothing(page, start, connect, tmp_path):
    listed = directory(tmp_path, "1001,Engine 1,fire", "1002,Engine 2,fire", "1003,Medic,rescue")
    gateway = start(directory=listed, air=FMS)
    air = connect(gateway)
    gateway.call("PUT", "/v1/zones/yard", zone(HERE, name="Yard"))
    visit(page, gateway)
    for radio, status in ((1001, ON_SCENE), (1002, FREE), (1003, ON_SCENE)):
        air.send(radio, short([HERE[0] + (radio - 1001) / 10, HERE[1]]))
        air.send(radio, status=status)
    air.send(1001, short(NORTH_EAST))
    view(page, "messages")
    page.get_by_label("Text", exact=True).fill("Half a thought")
    view(page, "map")
    page.get_by_label("Search radios").fill("e")
    page.locator("#group").select_option("fire")
    page.locator("#statuses").get_by_text("On scene").click()
    expect(rows(page)).to_have_count(1)
    rows(page).click()
    scale = page.locator(".leaflet-control-scale")
    near = scale.inner_text()
    page.get_by_role("button", name="Zoom out").click()
    expect(scale).not_to_have_text(near)
    further = scale.inner_text()

    def check():
        expect(page.locator("#connection")).to_have_text("Live")
        expect(rows(page)).to_contain_text(["On scene"])
        expect(rows(page)).to_have_count(1)
        expect(page.locator("#facts")).to_contain_text(re.compile("On scene, since.*ZonesYard"))
        expect(page.locator("#track-note")).to_have_text("2 fixes")
        expect(page.locator("#notices")).to_contain_text("Engine 1: Entered Yard")
        expect(scale).to_have_text(further)
        expect(page.locator("#message-text")).to_have_value("Half a thought")

    check()
    directory(tmp_path, "1001,Pump 1 east,fire", "1002,Engine 2,fire")
    expect(page.locator("#radio-name")).to_have_text("Pump 1 east")
    assert page.evaluate("tones") == []
    check()
    page.reload()
    check()
    gateway.stop()
    expect(page.locator("#connection")).to_have_text("Offline")
    gateway.start()
    check()


def test_an_age_that_is_only_a_range_is_shown_as_one(page, gateway, air):
    for elapsed in (1, 2, 3):
        air.send(elapsed, short(elapsed=elapsed))
    visit(page, gateway)
    ages = [re.compile(each) for each in (r"\d+ s to 5 min", "5 min to 30 min", r"\d+ s or more")]
    expect(page.locator("#list time")).to_have_text(ages)


def test_a_desk_whose_token_is_revoked_does_not_go_quiet(page, start):
    gateway = start(clients=[client("desk", "read")])
    visit(page, gateway, token="ksed")
    gateway.document["clients"] = [client("other", "read")]
    gateway.restart()
    expect(page).to_have_title("⚠ SIGNED OUT · lipgate")
    sounds(page, FAULT_HZ)
    sign_in(page, "rehto")
    expect(page).to_have_title("lipgate")
