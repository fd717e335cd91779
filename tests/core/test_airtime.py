from lipgate.core.downlink.airtime import AirtimeQueue, Priority


def filled(limit, *items):
    queue = AirtimeQueue(limit)
    return queue, [queue.put(item, Priority(int(item[1])), item[0]) for item in items]


def test_priority_comes_first_and_clients_take_turns():
    queue, _ = filled(9, "a2x", "a1x", "a1y", "a1z", "b1x", "c0x", "b1y")
    assert list(iter(queue.take, None)) == ["c0x", "a1x", "b1x", "a1y", "b1y", "a1z", "a2x"]


def test_a_full_priority_does_not_shut_out_another():
    queue, dropped = filled(2, "a2x", "a2y", "a2z", "a0x")
    assert dropped == [None, None, "a2z", None]
    assert len(queue) == 3


def test_a_client_that_fills_the_queue_gives_way_to_others():
    queue, dropped = filled(4, "a1w", "a1x", "a1y", "a1z", "b1x", "b1y", "b1z")
    assert dropped[4:] == ["a1z", "a1y", "b1z"]
    assert list(iter(queue.take, None)) == ["a1w", "b1x", "a1x", "b1y"]


def test_a_discarded_item_is_not_taken():
    queue, _ = filled(4, "a1x", "b1x")
    assert queue.discard("a1x", Priority.INTERACTIVE, "a")
    assert not queue.discard("a1x", Priority.INTERACTIVE, "a")
    assert list(iter(queue.take, None)) == ["b1x"]
