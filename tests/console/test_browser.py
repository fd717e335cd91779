"""The console in Chromium, against a real gateway."""

import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.console.helpers import (
    BLUE,
    CROWD,
    HTML,
    NORTH_EAST,
    RED,
    button,
    painted,
    rows,
    sign_in,
    visit,
)
from tests.console.tiles import png, write_mbtiles
from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.radios import HERE, long, short
from tests.support.stores import failing_disk


def test_a_marker_moves_and_leaves_a_track(page, gateway, air):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    air.send(1001, short())
    visit(page, gateway)
    before = eventually(lambda: painted(page, BLUE))
    air.send(1001, short(NORTH_EAST))
    eventually(lambda: painted(page, BLUE)["x"] > before["x"] + 50)
    after = painted(page, BLUE)
    assert after["y"] < before["y"] - 50
    page.locator("#map").click(position=after)
    expect(page.locator("#facts")).to_contain_text("45.00200° N, 11.25400° E")
    expect(page.locator("#track-note")).to_have_text("2 fixes")
    with page.expect_download() as download:
        button(page, "Save").click()
    assert download.value.path().read_text().count("<trkpt") == 2

    air.send(1001, long(time=datetime.now(UTC) - timedelta(hours=1)))
    air.send(1001, status=32772)
    expect(page.locator("#facts")).to_contain_text("32772")
    expect(page.locator("#facts")).to_contain_text("45.00200° N")
    assert [url for url in asked if gateway.url not in url] == []


def test_locating_subscribing_and_the_last_pdu(page, gateway, air):
    air.send(1001, short())
    visit(page, gateway)
    rows(page).click()
    button(page, "Locate").click()
    expect(page.locator("#outcome")).to_have_text("Asking the radio…")
    assert air.receive()["to"] == 1001
    air.send(1001, short(NORTH_EAST, reason=32))
    expect(page.locator("#outcome")).to_contain_text("Located at")
    expect(page.locator("#facts")).to_contain_text("45.00200° N")

    page.get_by_text("Last PDU").click()
    expect(page.locator("#pdu code")).to_have_text(
        bytes.fromhex(short(NORTH_EAST, reason=32)).hex(" ").upper()
    )
    expect(page.locator("#pdu dt:text-is('reason') + dd")).to_have_text("immediate_request")

    button(page, "Subscribe").click()
    expect(page.locator("#subscriptions")).to_contain_text("every 30 s, until")
    button(page, "End").click()
    expect(page.locator("#subscriptions")).to_have_text("None")
    assert gateway.get("/v1/subscriptions") == {"subscriptions": []}


def test_emergencies_show_with_or_without_a_position_until_cleared(page, gateway, air):
    air.send(1002, status=0)
    visit(page, gateway)
    alarms = page.locator("#alarms li")
    expect(alarms).to_have_text([re.compile("1002.*POSITION UNKNOWN")])
    button(page, "Mute alarm").click()
    expect(button(page, "Mute alarm")).to_be_hidden()
    page.get_by_label("Search radios").fill("nobody")
    air.send(1001, short(reason=2))
    expect(alarms).to_have_text([re.compile("1001.*45.00000"), re.compile("1002")])
    expect(button(page, "Mute alarm")).to_be_visible()
    expect(page).to_have_title(re.compile("2 EMERGENCIES"))
    eventually(lambda: painted(page, RED))

    button(page, "Clear").first.click()
    button(page, "Keep it raised").click()
    assert gateway.get("/v1/radios/1001")["emergency"]
    button(page, "Clear").first.click()
    button(page, "Clear emergency").click()
    expect(alarms).to_have_count(1)
    assert not gateway.get("/v1/radios/1001")["emergency"]
    gateway.call("DELETE", "/v1/radios/1002/emergency")
    expect(page.locator("#alarms")).to_be_hidden()
    expect(page).to_have_title("lipgate")


def test_html_stays_text(page, start, connect, tmp_path):
    (tmp_path / "radios.csv").write_text(f"radio,name\n1001,{HTML}\n")
    gateway = start(directory={"file": "radios.csv"}, air={"statuses": {"32772": HTML}})
    visit(page, gateway)
    air = connect(gateway)
    air.send(1001, status=32772)
    air.send(1001, status=0)
    rows(page).click()
    button(page, "Clear").click()
    for place in ("#list b", "#list em", "#radio-name", "#facts", "#alarms", "#question"):
        expect(page.locator(place)).to_contain_text(HTML)
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_signing_in_with_few_rights(page, start, connect):
    gateway = start(clients=[client("viewer", "read", radios=[1001]), client("feed", "report")])
    air, asked = connect(gateway), []
    air.send(1001, short(reason=2))
    air.send(1002, short(reason=2))
    page.on("request", lambda request: asked.append(request.url))
    page.goto(gateway.url)
    for token, complaint in [("wrong ☃", "does not know"), ("deef", "lacks the right read")]:
        sign_in(page, token)
        expect(page.locator("#sign-in-error")).to_contain_text(complaint)
    sign_in(page, "reweiv")
    expect(rows(page)).to_have_count(1)
    page.reload()
    button(page, "Show").click()
    expect(page.locator("#radio-name")).to_have_text("1001")
    for name in ("Locate", "Subscribe", "Clear"):
        expect(button(page, name)).to_be_hidden()
    button(page, "Health").click()
    expect(page.locator("#health")).to_contain_text("need the right admin")
    assert not any("reweiv" in url for url in asked)
    button(page, "Sign out").click()
    expect(page.get_by_label("Token")).to_be_visible()


def test_a_lost_connection_shows_and_heals(page, gateway, air):
    air.send(1001, short())
    visit(page, gateway)
    gateway.stop()
    expect(page.locator("#lost")).to_contain_text("Connection lost")
    gateway.start()
    air.send(1002, status=0)
    expect(page.locator("#alarms")).to_contain_text("1002")
    expect(page.locator("#lost")).to_be_hidden()
    gateway.document["clients"] = [client("viewer", "read")]
    gateway.restart()
    expect(page.get_by_label("Token")).to_be_visible()


def test_health(page, start, connect):
    gateway = start(link={"requests_per_second": 1})
    air = connect(gateway)
    air.send(1001, short())
    air.send(1001, "0A00")
    visit(page, gateway)
    button(page, "Health").click()
    expect(page.locator("#health tr", has_text="swmi").first).to_contain_text("● Up")
    gateway.begin("POST", "/v1/radios/1001/locate")
    expect(page.locator("#health")).to_contain_text(re.compile(r"[1-9]\d? % of 1 a second"))
    expect(page.locator("#health code")).to_have_text("0A00")


def test_a_crowd_by_keyboard_at_phone_width(page, gateway, air):
    for number in range(400):
        air.send(1000 + number, short([HERE[0] + number % 20 / 1e3, HERE[1] + number // 20 / 1e3]))
        if number % 100 == 99:
            gateway.settle(number + 1)
    page.set_viewport_size({"width": 360, "height": 720})
    visit(page, gateway)
    eventually(lambda: painted(page, CROWD))
    assert rows(page).count() < 30
    for key in ("/", "1", "3", "9", "ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#radio-name")).to_have_text("1390")
    expect(button(page, "Locate")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    for key in ("Escape", "End", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#radio-name")).to_have_text("1399")


def test_mbtiles_behind_a_token_and_a_path_prefix(page, start, connect, tmp_path):
    north = [1, 99, 1]
    tiles = {(1, 1, 1): png(north), (1, 1, 0): png([99, 1, 1])}
    credit = '<a href="x">&copy; Survey</a> &lt;b&gt;'
    write_mbtiles(tmp_path / "map.mbtiles", tiles, attribution=credit)
    gateway = start(clients=[client("desk", "read")], console={"mbtiles": "map.mbtiles"})
    connect(gateway).send(1001, short([11.25, 1]))
    asked = []

    def proxy(route):
        asked.append(route.request.url)
        route.continue_(url=route.request.url.replace("/behind/", "/"))

    page.route("**/*", proxy)
    page.goto(f"{gateway.url}/behind/")
    sign_in(page, "ksed")
    expect(page.locator("#credit")).to_have_text("© Survey <b>")
    eventually(lambda: painted(page, BLUE))
    expect(page.locator(".leaflet-tile-loaded")).to_have_count(1)
    assert painted(page, north, ".leaflet-tile-loaded")
    assert all(url.startswith(f"{gateway.url}/behind/") for url in asked)


def test_openstreetmap_only_when_switched_on(page, start):
    url = "https://{s}.tiles.example/{z}/{x}/{y}.png"
    gateway = start(console={"tile_url": url, "attribution": HTML})
    asked = []

    def serve(route):
        asked.append(route.request.url)
        route.fulfill(body=png([9, 9, 9]), content_type="image/png")

    page.route("https://**/*", serve)
    visit(page, gateway)
    expect(page.locator(".leaflet-tile-loaded[src*='.tiles.example/']").first).to_be_attached()
    expect(page.locator("#credit")).to_have_text(HTML)
    assert not any("openstreetmap" in each for each in asked)
    page.get_by_text("Layers").click()
    page.get_by_label("OpenStreetMap").check()
    expect(page.locator(".leaflet-tile-loaded[src*=openstreetmap]").first).to_be_attached()
    expect(page.locator("#credit")).to_have_text("© OpenStreetMap contributors")


def test_a_radio_that_joins_the_scope_brings_its_emergency(page, start, connect, tmp_path):
    (tmp_path / "radios.csv").write_text("radio,groups\n7,police\n8,fire\n")
    gateway = start(
        clients=[client("fire", "read", radios=["group:fire"])], directory={"file": "radios.csv"}
    )
    page.goto(gateway.url)
    sign_in(page, "erif")
    expect(page.locator("#connection")).to_have_text("Live")
    connect(gateway).send(7, status=0)
    gateway.token = "erif"
    gateway.settle(1)
    (tmp_path / "radios.csv").write_text("radio,groups\n7,fire\n8,fire\n")
    expect(rows(page)).to_contain_text("EMERGENCY", timeout=20_000)


def test_a_failing_store_is_not_shown_as_live(page, gateway, air):
    visit(page, gateway)
    with failing_disk(gateway):
        air.send(1001, status=0)
        expect(page.locator("#lost")).to_contain_text("The database failed", timeout=20_000)
        expect(page.locator("#connection")).to_have_text("Not current")
    expect(page.locator("#connection")).to_have_text("Live", timeout=20_000)
    expect(rows(page)).to_contain_text("EMERGENCY")


def test_an_emergency_that_waits_for_the_store_is_raised_with_its_position(page, gateway, air):
    visit(page, gateway)
    with failing_disk(gateway):
        air.send(1001, short(reason=2))
        expect(page.locator("#alarm-list")).to_contain_text("45.00000")
        eventually(lambda: painted(page, RED))
        expect(page).to_have_title(re.compile("EMERGENCY"))
    expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator("#alarm-list li")).to_have_count(1)
