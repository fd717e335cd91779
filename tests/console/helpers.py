from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.support.radios import HERE

BLUE, RED, CROWD = [0x15, 0x65, 0xD8], [0xD1, 0x1A, 0x2A], [0x34, 0x50, 0x6F]
NORTH_EAST = [HERE[0] + 0.004, HERE[1] + 0.002]
HTML = "<img src=x onerror=alert(1)><b>Bold</b>"

_MIDDLE_OF_COLOUR = """(canvas, [r, g, b]) => {
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let [x, y, n] = [0, 0, 0];
  for (let i = 0; i < data.length; i += 4) {
    if (data[i] === r && data[i + 1] === g && data[i + 2] === b && data[i + 3] === 255) {
      [x, y, n] = [x + (i / 4) % width, y + Math.floor(i / 4 / width), n + 1];
    }
  }
  return n ? { x: x / n, y: y / n } : null;
}"""


def painted(page, colour, canvas="#markers"):
    return page.locator(canvas).first.evaluate(_MIDDLE_OF_COLOUR, colour)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def rows(page):
    return page.locator("#list [role=option]")


def visit(page, gateway, address="", token=None):
    page.goto(f"{gateway.url}/{address}")
    if token:
        sign_in(page, token)
    expect(page.locator("#connection")).to_have_text("Live")


def sign_in(page, token):
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def view(page, name):
    page.locator(f"#show-{name}").click()


def ago(minutes):
    return datetime.now(UTC) - timedelta(minutes=minutes)


def post(gateway, source, at, time=None, **properties):
    """A position from outside TETRA, whose time is taken as it is."""
    properties |= {"time": time.isoformat()} if time else {}
    point = {"type": "Point", "coordinates": at}
    body = {"type": "Feature", "id": source, "geometry": point, "properties": properties}
    answer = gateway.call("POST", "/v1/positions", body)
    assert answer.status == 200, answer


def opacity_at(page, x, y, canvas="#markers"):
    """From 0 to 255, at a point of the map."""
    script = "(c, [x, y]) => c.getContext('2d').getImageData(x, y, 1, 1).data[3]"
    return page.locator(canvas).evaluate(script, [x, y])


def map_centre(page):
    box = page.locator("#map").bounding_box()
    return box["width"] / 2, box["height"] / 2
