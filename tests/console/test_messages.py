"""Sending texts and statuses, and reading the answers."""

import re

from playwright.sync_api import expect

from lipgate.simulator.habits import manners_of
from tests.console.helpers import (
    HTML,
    button,
    rows,
    view,
    visit,
)
from tests.control_room.helpers import (
    FMS,
    FREE,
    TEXTS,
    directory,
    fields,
    text,
)
from tests.support.basics import eventually
from tests.support.gateways import client


def test_a_text_arrives_is_read_and_is_answered(page, over, tmp_path):
    listed = directory(tmp_path, "1001,Engine 1,fire", "1002,Engine 12,fire")
    gateway, simulation = over("udp", air=TEXTS | FMS, directory=listed)
    radio = simulation.radio(1001, manners=manners_of("reads_texts"))
    visit(page, gateway, "#radio=1001")
    button(page, "Message").click()
    page.keyboard.type(HTML)
    page.keyboard.press("Enter")
    listed = page.locator("#message-list li")
    expect(listed).to_have_text([re.compile("To Engine 1.*Bold</b>✓✓ Received")])
    assert radio.mailbox.texts[-1][1] == HTML
    simulation.skip(6)
    expect(listed).to_contain_text(["✓✓ Read"])

    page.get_by_label("Text or status").select_option("Status J")
    button(page, "Send").click()
    expect(listed.first).to_contain_text("Status J✓ Sent, not confirmed")
    eventually(lambda: list(radio.mailbox.statuses) == [(9001, 33015)])

    view(page, "map")
    simulation.act(radio, "send_text", f"Yes {HTML}")
    expect(page.locator("#unread")).to_have_text("1")
    page.locator("#notice-list").get_by_text("Engine 1: “Yes").click()
    expect(listed.first).to_contain_text(re.compile("From Engine 1.*Yes <img"))
    expect(page.locator("#unread")).to_be_hidden()
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_a_message_that_fails_is_told_and_its_text_is_kept(page, over, tmp_path):
    gateway, simulation = over("udp", directory=directory(tmp_path, "1001,Engine 1,fire"))
    simulation.radio(1001, manners=manners_of("memory_full"))
    visit(page, gateway, "#view=messages")
    expect(page.locator("#texts-off")).to_be_visible()
    field, error = page.get_by_label("Text", exact=True), page.locator("#message-error")
    for recipient, words in (("Engine", "Choose a radio"), ("engine 1", "refused it")):
        page.locator("#message-radio").fill(recipient)
        field.fill("Hello")
        field.press("Enter")
        expect(error).to_contain_text(words)
        expect(field).to_have_value("Hello")
    expect(page.locator("#message-list li")).to_contain_text(["failed: the radio's memory is full"])


def test_a_client_without_dispatch_sees_no_text(page, start, connect):
    gateway = start(air=TEXTS, clients=[client("map", "read")])
    visit(page, gateway, "#view=messages", "pam")
    air = connect(gateway)
    air.send(1001, text("Secret"))
    air.send(1001, status=FREE)
    expect(rows(page)).to_have_count(1)
    expect(page.locator("#show-messages")).to_be_hidden()
    view(page, "events")
    expect(page.locator("#event-list li")).to_have_count(1)
    assert "Secret" not in page.content()


def test_a_draft_goes_to_nobody_else_and_nothing_goes_twice(page, start, connect, tmp_path):
    listed = directory(tmp_path, "1,Boat (2),", "2,Tug,", "3,Boat (2),")
    gateway = start(air=TEXTS | FMS, directory=listed)
    air, field = connect(gateway), page.locator("#message-text")
    air.send(2, text("Hello", flags=0))
    visit(page, gateway, "#view=messages")
    page.locator("#message-radio").fill("Boat (2)")
    field.fill("Stand down")
    field.press("Enter")
    expect(page.locator("#message-error")).to_contain_text("Choose a radio")
    page.locator("#message-radio").fill("Boat (2) (3)")
    page.get_by_label("Text or status").select_option("Status J")
    button(page, "Send").dblclick()
    assert fields([air.receive()], "to", "status") == [(3, 33015)]
    assert air.is_quiet()
    page.get_by_text("From Tug").click()
    expect(field).to_have_value("")
    page.get_by_text("To Boat").click()
    expect(field).to_have_value("Stand down")
