import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.basics import TIMEOUT_S

_WATCH_POLICY = """addEventListener("securitypolicyviolation", (event) => {
  reportError(new Error(`${event.violatedDirective} blocked ${event.blockedURI}`));
})"""


# Not for the session: while Playwright runs, this thread can start no other event loop.
@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium")
    expect.set_options(timeout=TIMEOUT_S * 1000)
    with sync_playwright() as playwright:
        # No name resolves, so a mistake cannot reach the internet.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(
            executable_path=program, args=["--no-sandbox", offline]
        )
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Fails its test on a script error, or a violation of the content security policy."""
    page = browser.new_page(viewport={"width": 1200, "height": 800})
    page.set_default_timeout(TIMEOUT_S * 1000)
    errors = []
    page.on("pageerror", lambda error: errors.append(error.message))
    page.add_init_script(_WATCH_POLICY)
    yield page
    page.close()
    assert errors == []
