"""XML to start from. Mutation seldom invents a tag, so the readers' branches are spelled out."""

_RANGE = "<start_msid><msid>1</msid></start_msid><stop_msid><msid>3</msid></stop_msid>"
_COORD = "<coord><X>45 00 00N</X><Y>11.25</Y></coord>"
_RING = f"<LinearRing>{_COORD}{_COORD.replace('45', '46')}{_COORD.replace('11', '12')}</LinearRing>"
_POLYGON = f"<Polygon><outerBoundaryIs>{_RING}</outerBoundaryIs></Polygon>"
_SHAPES = [
    f'<Point srsName="www.epsg.org#4326">{_COORD}</Point>',
    f"<CircularArea>{_COORD}<radius>2</radius><distanceUnit>meter</distanceUnit></CircularArea>",
    f"<EllipticalArea>{_COORD}<angle>1</angle><semiMajor>9</semiMajor><semiMinor>4</semiMinor>"
    "<angularUnit>Radians</angularUnit></EllipticalArea>",
    f"<CircularArcArea>{_COORD}<inRadius>1</inRadius><outRadius>9</outRadius>"
    "<startAngle>10</startAngle><stopAngle>20</stopAngle></CircularArcArea>",
]
_AREAS = [_POLYGON, f"<MultiPolygon>{_POLYGON}</MultiPolygon>", f"<Box>{_COORD * 2}</Box>"]
_REPEATS = "<no_of_reports>3</no_of_reports><minimumIntervalTime>9</minimumIntervalTime>"
_EVENTS = [
    '<ms_action type="MS_AVAIL"/>',
    f'<velocity_event type="ABOVE"><target_speed><speed>9</speed></target_speed>'
    f"{_REPEATS}</velocity_event>",
    "<equidistance_event><target_equidistance>500</target_equidistance></equidistance_event>",
    *(
        f'<change_area type="MS_LEAVING"><target_area><shape>{each}</shape></target_area>'
        "</change_area>"
        for each in [*_AREAS, _SHAPES[1]]
    ),
]
_QUALITY = (
    '<eqop><resp_req type="LOW_DELAY"/><resp_timer>5</resp_timer><ll_acc>1</ll_acc>'
    '<alt_acc qos_class="ASSURED">9</alt_acc><max_loc_age>60</max_loc_age></eqop>'
)
_CRS = (
    "<geo_info><CoordinateReferenceSystem><Identifier><code>4326</code><codeSpace>EPSG</codeSpace>"
    "</Identifier></CoordinateReferenceSystem></geo_info>"
)
_PUSH = "<pushaddr><url>http://127.0.0.1:1/a</url><id>a</id><pwd>b</pwd></pushaddr>"
_START = '<start_time utc_off="+0100">20260401000000</start_time>'
_STOP = "<stop_time>20260402000000</stop_time>"
_SERVICES = [
    f"<slir><msids><msid_range>{_RANGE}</msid_range></msids><eqop><hor_acc>9</hor_acc></eqop></slir>",
    f'<slir res_type="ASYNC"><msid type="MSISDN" enc="ASC">49301</msid>{_QUALITY}{_PUSH}</slir>',
    f'<slir><msid>262-1-7</msid>{_CRS}<loc_type type="CURRENT_OR_LAST"/><prio type="HIGH"/></slir>',
    '<eme_lir><msids><msid type="OPE_ID">7</msid></msids></eme_lir>',
    f"<hlir><msid>7</msid>{_START}{_STOP}<interval>00000100</interval>"
    "<no_of_reports>3</no_of_reports></hlir>",
    "<tlrr><msid>7</msid><interval>00000100</interval><duration>01000000</duration></tlrr>",
    f"<tlrr><msid>7</msid><interval>00000100</interval>{_START}{_STOP}{_PUSH}</tlrr>",
    f"<tlrr><msid>7</msid><interval>00000100</interval>{_START}<duration>01000000</duration></tlrr>",
    *(f"<tlrr><msid>7</msid><tlrr_event>{each}</tlrr_event></tlrr>" for each in _EVENTS),
    "<tlrsr><req_id>a1</req_id></tlrsr>",
]
_HEADER = (
    '<?xml version="1.0"?><!DOCTYPE svc_init SYSTEM "MLP_SVC_INIT_310.DTD"><svc_init ver="3.1.0">'
    '<hdr ver="3.0.0"><client><id>a</id><pwd>b</pwd></client></hdr>'
)
REQUESTS = [
    *(f'<svc_init ver="3.4.0">{each}</svc_init>'.encode() for each in _SERVICES),
    f"{_HEADER}{_SERVICES[0]}</svc_init>".encode(),
]

_TIME = '<time utc_off="-0130">20260315100000</time>'
_MOTION = "<alt>9</alt><alt_unc>2</alt_unc><speed>3</speed><direction>90</direction>"
_RESULTS = [
    f'<poserr><result resid="6">POSITION METHOD FAILURE</result>{_TIME}</poserr>',
    *(f"<pd>{_TIME}<shape>{each}</shape>{_MOTION}<lev_conf>95</lev_conf></pd>" for each in _SHAPES),
]
_AXES = '<semiMajorAxis uom="km">2</semiMajorAxis><semiMinorAxis>9</semiMinorAxis>'
_GML = {
    "Point": "",
    "Sphere": '<radius uom="urn:ogc:def:uom:EPSG::9001">9</radius>',
    "Ellipsoid": f'{_AXES}<verticalAxis>3</verticalAxis><orientation uom="rad">1</orientation>',
    "ArcBand": "<innerRadius>1</innerRadius><outerRadius>9</outerRadius>"
    "<startAngle>10</startAngle><openingAngle>20</openingAngle>",
}
_WHEN = "2026-03-15T10:00:00+01:00"
_POSITIONS = [
    *(
        f"<svc_result><slia><pos><msid>7</msid>{each}</pos></slia></svc_result>"
        for each in _RESULTS
    ),
    *(
        f'<?lipgate radio="7" time="{_WHEN}" status="5" speed_kmh="3" heading_deg="9"?>'
        f'<{name} srsName="EPSG:4979"><pos>45 11 9</pos>{more}</{name}>'
        for name, more in _GML.items()
    ),
    "<FeatureCollection><featureMembers><a><radio>7</radio><result_code>81</result_code>"
    "<reason_code>2</reason_code><max_age_s>5</max_age_s></a></featureMembers></FeatureCollection>",
    f'<a><timestamp>{_WHEN}</timestamp><Point srsName="CRS84"><pos>11 45</pos></Point></a>',
    f'<gpx><wpt lat="45" lon="11"><name>a</name><ele>9</ele><time>{_WHEN}</time></wpt></gpx>',
    f"<kml><Placemark><TimeSpan><begin>{_WHEN}</begin></TimeSpan><Point>"
    "<altitudeMode>absolute</altitudeMode><coordinates>11,45,9</coordinates></Point></Placemark></kml>",
]
POSITIONS = [each.encode() for each in _POSITIONS]
