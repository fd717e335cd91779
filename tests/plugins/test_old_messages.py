"""Messages that a link dates itself, and hands over with a checkpoint."""

from datetime import UTC, datetime

import pytest

from lipgate import lip
from lipgate.model import Presence
from lipgate.plugin import PluginError, Sds, Status
from tests.support.radios import HERE, THERE, element, long, sds, short, terminal

EMERGENCY, POWER_OFF = 2, 1  # reasons for sending
HOUR = 3600
AROUND_HERE = {
    "type": "Polygon",
    "coordinates": [[[11, 44], [12, 44], [12, 46], [11, 46], [11, 44]]],
}


def ago(world, seconds):
    return datetime.fromtimestamp(round(world.now - seconds), UTC)


def old(world, seconds, data, radio="1"):
    if isinstance(data, int):
        return Status(radio, data, received_at=ago(world, seconds))
    return Sds(radio, bytes.fromhex(data), received_at=ago(world, seconds))


def hand_over(world, *messages, checkpoint="next"):
    world.run(world._context.checkpoint())
    world.run(world._context.receive_batch(messages, checkpoint))
    world.wait(0.1)


def place(position):
    return [position.longitude, position.latitude]


def events(world):
    return [event for update in world.updates for event in update.events]


def test_a_checkpoint_is_stored_even_without_messages(world):
    assert world.run(world._context.checkpoint()) is None
    hand_over(world, checkpoint="ligne n° 7")
    world.restart()
    assert world.run(world._context.checkpoint()) == "ligne n° 7"


def test_a_link_must_read_its_checkpoint_first_and_give_a_string(world):
    with pytest.raises(PluginError, match="checkpoint was not read"):
        world.run(world._context.receive_batch([], "7"))
    with pytest.raises(PluginError, match="must be a string"):
        hand_over(world, checkpoint=7)


def test_a_time_is_never_in_the_future_and_needs_a_zone(world):
    naive = Sds("2", bytes.fromhex(short()), received_at=ago(world, 5).replace(tzinfo=None))
    hand_over(world, old(world, -HOUR, short()), naive)
    assert world.core.fleet.get("1").last_heard.timestamp() <= world.now
    (reject,) = world.ask("rejects")["rejects"]
    assert "received_at has no time zone" in reject["cause"]


def test_an_old_report_keeps_its_age_and_brings_no_radio_online(create):
    world = create(gateway={"stale_after_s": 600})
    then = ago(world, HOUR)
    hand_over(world, old(world, HOUR, short()), old(world, 60, short(), radio="2"))
    world.restart()
    first, second = map(world.core.fleet.get, "12")
    assert (first.presence, first.last_heard, first.position.time) == (Presence.STALE, then, then)
    assert second.presence is Presence.ONLINE
    assert world.ask("locate", radio=1, max_age_s=600, timeout_s=2)["code"] == "timeout"


def test_old_messages_change_nothing_that_later_ones_have_set(world):
    world.hear(1, long(HERE, time=ago(world, 0), elements=element(15, f"{33001:016b}")))
    before = world.core.fleet.get("1")
    slow = [long(THERE, time=ago(world, HOUR + s)) for s in (900, 800, 700)]
    hand_over(
        world,
        *(old(world, s, report) for s, report in zip((900, 800, 700), slow, strict=True)),
        old(world, 650, 33002),
        old(world, 600, short(THERE)),
        old(world, 500, long(None)),
        old(world, 400, short(THERE, reason=POWER_OFF)),
    )
    assert world.core.fleet.get("1") == before
    assert len([update for update in world.updates if update.position]) == 6


def test_an_old_fix_counts_if_only_a_status_was_heard_since(world):
    hand_over(world, old(world, 0, 33001), old(world, 600, short(THERE)))
    radio = world.core.fleet.get("1")
    assert (place(radio.position), radio.unit_status) == (THERE, 33001)
    assert world.now - radio.last_heard.timestamp() < 2


def test_an_old_emergency_is_raised_with_its_own_time_and_place(world):
    world.hear(1, short(HERE))
    then = ago(world, HOUR)
    hand_over(world, old(world, HOUR, short(THERE, reason=EMERGENCY)))
    (alarm,) = events(world)
    assert (alarm.type, alarm.time, alarm.emergency_since) == ("emergency", then, then)
    assert (place(alarm.report), place(alarm.last_position)) == (THERE, HERE)
    radio = world.core.fleet.get("1")
    assert (radio.emergency, place(radio.position)) == (True, HERE)


def test_fences_go_by_old_fixes_only_while_they_are_the_newest(world):
    subscription = world.subscribe([1], area=AROUND_HERE, on=["enter", "leave"])
    hand_over(world, old(world, 48 * HOUR, short(THERE)), old(world, HOUR, short(HERE)))
    hand_over(world, old(world, 24 * HOUR, short(THERE)))
    assert [notice.cause for notice in world.notices(subscription)] == ["enter"]


def test_an_old_wild_fix_waits_for_the_next_batch_before_it_crosses_a_fence(world):
    subscription = world.subscribe([1], area=AROUND_HERE, on=["enter"])
    hand_over(world, old(world, HOUR, short(THERE)), old(world, HOUR - 10, short(HERE)))
    world.wait(1.9)
    hand_over(world, old(world, HOUR - 20, short(THERE)))
    world.wait(10)
    assert world.notices(subscription) == []


def test_old_messages_cost_no_airtime(world):
    world.hear(7, short())
    where_is_7 = sds("01 0001 0 11" + terminal(7))
    hand_over(world, old(world, 60, long(ack=True)), old(world, 60, where_is_7))
    world.wait(5)
    assert world.kinds_sent() == []
    hand_over(world, old(world, 1, long(ack=True)))
    assert world.kinds_sent() == [lip.ReportAcknowledgement]


def test_an_old_response_answers_no_new_request(world):
    world.hear(1, short())
    asking = world.begin("parameters", radio=1, timeout_s=5)
    world.wait(1)
    response = lip.ReportParametersResponse(
        result=lip.ResultCode.SUCCESS,
        enabled=lip.EnableFlags(reporting=True),
        report_type=lip.ReportType.LONG_NO_TIME,
        min_interval_s=10,
    )
    hand_over(world, old(world, 60, lip.encode_sds(response).hex()))
    assert not asking.done()
    hand_over(world, old(world, 0, lip.encode_sds(response).hex()))
    assert "code" not in asking.result()


def test_a_link_waits_for_room_and_an_emergency_goes_ahead_of_its_batches(world):
    link, queue, backlogs = world._context, world.core.api.monitor.ingest.queue, []

    async def catch_up():
        await link.checkpoint()
        for page in range(10):
            if page == 5:
                link.receive(Status("999", 0))
            await link.receive_batch([old(world, HOUR, short())] * 50, str(page))
            backlogs.append(queue.backlog)
            assert not world.core.api.monitor.ingest.is_behind

    world.run(catch_up())
    world.wait(1)
    assert max(backlogs) <= 51
    assert events(world)[0].seq <= 251
    assert len({update.seq for update in world.updates}) == 501
