"""Comparing triggers."""

from lipgate import lip

_TYPES = lip.TriggerType
WITH_PARAMETER = frozenset(
    {
        _TYPES.STATUS,
        _TYPES.ARRIVAL_AT_POINT,
        _TYPES.APPROACHING_POINT,
        _TYPES.LEAVING_POINT,
        _TYPES.SDS_TYPE_1,
        _TYPES.LOST_FIX,
        _TYPES.REGAINED_FIX,
        _TYPES.MAX_INTERVAL,
        _TYPES.MAX_DISTANCE,
    }
)
PLAIN = {kind.label: kind for kind in _TYPES if kind not in WITH_PARAMETER}
"""The trigger types that take no parameter, by name."""

LEAST_INTERVAL_S, LEAST_DISTANCE_M = 30, 100


def key_of(trigger: lip.Trigger) -> lip.TriggerKey:
    """A radio holds one trigger for each key, so setting one replaces the one before."""
    return lip.TriggerKey(
        type=trigger.type,
        status=trigger.status,
        longitude=trigger.longitude,
        latitude=trigger.latitude,
        sds_value=trigger.sds_value,
    )


def spacing(trigger: lip.Trigger) -> float:
    """Its interval or distance, and 0 for an event. Less is stricter."""
    return trigger.interval_s or trigger.distance_m or 0


def as_sent(trigger: lip.Trigger) -> lip.Trigger:
    """The trigger as the radio will receive it, rounded to LIP's steps."""
    request = lip.AddTriggerRequest(report_type=lip.ReportType.SHORT, elements=(trigger,))
    sent = lip.decode(lip.encode(request))
    assert isinstance(sent, lip.LongPdu)
    return sent.triggers[0]
