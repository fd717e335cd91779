"""The console's frame rate in Chromium, with 5,000 radios and 1,000 zones."""

import math
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

from playwright.sync_api import expect, sync_playwright

from tests.support.basics import free_port
from tests.support.gateways import LIPGATE

from .figures import Figure

RADIOS, ZONES, SECONDS, TARGET_FPS = 5000, 1000, 10, 50
_START_COUNTING = """() => {
  const mine = (window.frameTimes = []);
  const note = (time) => mine === frameTimes && mine.push(time) && requestAnimationFrame(note);
  requestAnimationFrame(note);
}"""


@contextmanager
def _demo():
    port = free_port()
    ports = {"http": port, "mqtt": free_port(), "udp": free_port(socket.SOCK_DGRAM)}
    command = [LIPGATE, "demo", f"--radios={RADIOS}", f"--zones={ZONES}"]
    command += [f"--{name}-port={number}" for name, number in ports.items()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            next(line for line in demo.stdout if "Console" in line)
            yield f"http://127.0.0.1:{port}/"
        finally:
            demo.send_signal(signal.SIGINT)
            demo.communicate()


def _rest(page):
    page.wait_for_timeout(SECONDS * 1000)


def _drag(page):
    """It lets go every two seconds, since that is when zones and overlays are painted anew."""
    began = time.monotonic()
    for lap in range(1, SECONDS // 2 + 1):
        page.mouse.move(900, 400)
        page.mouse.down()
        while (turns := (time.monotonic() - began) / 2) < lap:
            angle = math.tau * turns
            page.mouse.move(800 + 100 * math.cos(angle), 400 + 100 * math.sin(angle))
        page.mouse.up()


def _rate(page, name, act):
    page.evaluate(_START_COUNTING)
    act(page)
    times = page.evaluate("frameTimes")
    rate = (len(times) - 1) / (times[-1] - times[0]) * 1000
    longest_ms = max(after - before for before, after in pairwise(times))
    result = f"{rate:.0f} frames a second, and {longest_ms:.0f} ms for the longest"
    return Figure(f"The console, {name}", result, str(TARGET_FPS), rate >= TARGET_FPS)


def measure() -> Iterator[Figure]:
    with _demo() as url, sync_playwright() as playwright:
        program = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=["--no-sandbox"])
        page = browser.new_page(viewport={"width": 1280, "height": 760})
        page.goto(url)
        expect(page.locator("#filters")).to_contain_text(f"All {RADIOS}", timeout=60_000)
        expect(page.locator(".leaflet-overlay-pane canvas")).to_be_attached()
        page.wait_for_timeout(3000)
        yield _rate(page, "with everything in view", _rest)
        yield _rate(page, "while the map is dragged", _drag)
        for _ in range(3):
            page.get_by_role("button", name="Zoom in").click()
            page.wait_for_timeout(500)
        yield _rate(page, "while it is dragged three levels closer", _drag)
        page.locator("#show-events").click()
        yield _rate(page, "beside the list of events", _rest)
        browser.close()
