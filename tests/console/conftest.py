import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.basics import TIMEOUT_S

_WATCH_POLICY = """addEventListener("securitypolicyviolation", (event) => {
  reportError(new Error(`${event.violatedDirective} blocked ${event.blockedURI}`));
})"""
_RECORD_TONES = """window.tones = [];
const { start } = OscillatorNode.prototype;
OscillatorNode.prototype.start = function () {
  tones.push(this.frequency.value);
  start.call(this);
}"""


# Not for the session: while Playwright runs, this thread can start no other event loop.
@pytest.fixture(scope="module")
def launch():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium")
    expect.set_options(timeout=TIMEOUT_S * 1000)
    with sync_playwright() as playwright:
        # No name resolves, so a mistake cannot reach the internet.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield lambda *more: playwright.chromium.launch(
            executable_path=program, args=["--no-sandbox", offline, *more]
        )


@pytest.fixture(scope="module")
def browser(launch):
    with launch("--autoplay-policy=no-user-gesture-required") as browser:
        yield browser


@pytest.fixture
def desk(browser):
    """Opens a browser window of its own, whose `context` can open more tabs.

    A script error or a violation of the content security policy fails the test.
    """

    def open_window(browser=browser, **options):
        options = {"viewport": {"width": 1200, "height": 800}, "locale": "en-GB", **options}
        contexts.append(context := browser.new_context(**options))
        context.set_default_timeout(TIMEOUT_S * 1000)
        context.on("weberror", lambda each: errors.append(each.error.stack or each.error.message))
        context.add_init_script(_WATCH_POLICY)
        context.add_init_script(_RECORD_TONES)
        return context.new_page()

    contexts, errors = [], []
    yield open_window
    for context in contexts:
        context.close()
    assert errors == []


@pytest.fixture
def page(desk):
    return desk()
