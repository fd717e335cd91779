"""The collection `tracks`: each radio's way in a recent period, as lines that end at gaps."""

from datetime import datetime, timedelta

import shapely

from lipgate.core.api import now
from lipgate.formats import to_json
from lipgate.formats.gaps import Track, TrackPoint
from lipgate.formats.geojson import timestamp
from lipgate.model import RadioState, RequestError
from lipgate.model.ids import id_order
from lipgate.model.searches import Span

from .page import Document, Page, Query, feature_of

_USUAL_PERIOD, _LONGEST_PERIOD = timedelta(hours=1), timedelta(hours=24)
# A track is written in one step, so a longer one keeps only its latest fixes.
_MOST_FIXES = 10_000
# A page ends early once this many fixes are read. Asking for a radio costs as much as a few.
_FIXES_A_PAGE, _FIXES_A_QUERY = 50_000, 10
_FIXES_A_SEARCH = 250_000

COLUMNS = {
    **dict.fromkeys(("radio", "name"), "string"),
    **dict.fromkeys(("start", "stop"), "date-time"),
    "fixes": "integer",
    "in_emergency": "boolean",
    "groups": "string",
}


def _period(span: Span) -> tuple[datetime, datetime]:
    start, stop = span[0], span[1] or now()
    if start is None or start == stop:
        earliest = datetime.min.replace(tzinfo=stop.tzinfo) + _USUAL_PERIOD
        return max(stop, earliest) - _USUAL_PERIOD, stop
    if stop - start > _LONGEST_PERIOD:
        detail = "datetime: tracks cover at most 24 hours; the collection history has no limit"
        raise RequestError(400, "invalid_request", detail)
    return start, stop


def _feature(query: Query, state: RadioState, track: Track) -> Document | None:
    if not (lines := track.take_lines()):
        return None
    properties = {
        "radio": state.radio,
        "name": state.name,
        "start": timestamp(lines[0][0].time),
        "stop": timestamp(lines[-1][-1].time),
        "fixes": sum(map(len, lines)),
        "in_emergency": state.emergency,
        "groups": ",".join(sorted(state.groups)) or None,
    }
    if not query.passes(properties):
        return None
    coordinates = [[point[:2] for point in line] for line in lines]
    if query.search.bbox and not query.touches(shapely.MultiLineString(coordinates)):
        return None
    geometry = {"type": "MultiLineString", "coordinates": coordinates}
    return feature_of(state.radio, geometry, properties)


async def tracks(query: Query) -> Page:
    period, after = _period(query.search.span), id_order(query.search.after or "")
    features, read, to_skip, last = list[bytes](), 0, query.skipped, None
    async for state in query.api.searches.states(query.client, query.search):
        is_in_period = state.position and max(state.position.time, state.last_heard) >= period[0]
        if not is_in_period or id_order(state.radio) <= after:
            continue
        # GDAL stops at an empty page, so a page ends only once it has a feature.
        if features and (len(features) == query.limit or read > _FIXES_A_PAGE):
            return Page(features, last)
        if read > _FIXES_A_SEARCH:
            detail = f"No track was found in {read:,} fixes; ask for a radio or a group."
            raise RequestError(400, "invalid_request", detail)
        track, read, last = Track(), read + _FIXES_A_QUERY, state.radio
        async for fix in query.api.searches.past(state, period, _MOST_FIXES):
            track.add(TrackPoint(fix.longitude or 0, fix.latitude or 0, fix.time))
            read += 1
        if (found := _feature(query, state, track)) and (to_skip := to_skip - 1) < 0:
            features.append(to_json(found))
    return Page(features, None)
