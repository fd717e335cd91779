import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.mlp.helpers import HERE_DMS, loc_type, resid, slir, where
from tests.mlp.test_triggered import MINUTE, area, tlrr
from tests.support.radios import short
from tests.support.xml import valid_mlp

LAST = slir(1001, more=loc_type("LAST"))
CRS = (
    "<geo_info><CoordinateReferenceSystem><Identifier><code>25832</code></Identifier>"
    "</CoordinateReferenceSystem></geo_info>"
)
RANGE = (
    "<msid_range><start_msid><msid>{}</msid></start_msid>"
    "<stop_msid><msid>{}</msid></stop_msid></msid_range>"
)


@pytest.fixture
def post(start, connect):
    gateway = start(limits={"body_bytes": 20_000})
    connect(gateway).send(1001, short())
    gateway.settle(1)

    def post(body):
        answer = gateway.call("POST", "/mlp", body if isinstance(body, bytes) else body.encode())
        return answer.status, valid_mlp(answer.body)

    return post


def wrap(service, version="3.4.0"):
    return f'<svc_init ver="{version}">{service}</svc_init>'


@pytest.mark.parametrize(
    ("body", "status", "tag", "code", "cause"),
    [
        ("", 400, "gem", 106, "well-formed"),
        ('{"radio": 1}', 400, "gem", 106, "well-formed"),
        ("<html/>", 400, "gem", 106, "svc_init"),
        (wrap(LAST)[:-3], 200, "slia", 106, "line 1"),
        (wrap(LAST, "4.0.0"), 200, "slia", 103, "4.0"),
        (wrap("<skir/>"), 404, "gem", 108, "skir"),
        (wrap("<tlrqr/>"), 404, "gem", 108, "tlrqr"),
        (wrap("<hlir/>", "3.1.0"), 404, "gem", 108, "3.1"),
        (wrap(LAST + LAST), 200, "slia", 106, "exactly one"),
        (wrap("<slir/>"), 200, "slia", 106, "no msid"),
        (wrap(slir(1, more=CRS)), 200, "slia", 112, "25832"),
        (
            wrap(slir(1, more='<geo_info requested_positiondata="CIVICLOC"/>')),
            200,
            "slia",
            113,
            "CIVICLOC",
        ),
        (wrap(slir(1, more="<MapRequest/>")), 200, "slia", 107, "MapRequest"),
        (wrap(slir(1, more=loc_type("SOON"))), 200, "slia", 111, "SOON"),
        (wrap(slir(1, more="<eqop><hor_acc>nan</hor_acc></eqop>")), 200, "slia", 105, "hor_acc"),
        (wrap(slir(1, more="<eqop><hor_acc>-1</hor_acc></eqop>")), 200, "slia", 110, "hor_acc"),
        (wrap(slir(1, attributes='res_type="ASYNC"')), 200, "slia", 106, "pushaddr"),
        (
            wrap(slir(1, tag="eme_lir", attributes='res_type="ASYNC"'), "3.1.0"),
            200,
            "eme_lia",
            109,
            "res_type",
        ),
        (wrap(tlrr(area("MS_ENTERING")), "3.1.0"), 200, "tlra", 107, "change_area"),
        (
            wrap(tlrr(MINUTE + "<pushaddr><url>http://cad.invalid</url></pushaddr>")),
            200,
            "tlra",
            3,
            "loopback",
        ),
        (wrap('<slir><msid type="IMEI">1</msid></slir>'), 200, "slia", 113, "IMEI"),
        (wrap("<tlrsr><msid>1</msid><req_id>1</req_id></tlrsr>"), 200, "tlrsa", 116, "msids"),
        (wrap(f"<slir><msids>{RANGE.format(1, 10**18)}</msids></slir>"), 200, "slia", 104, "1000"),
        (wrap(f"<slir><msids>{RANGE.format(2, 1)}</msids></slir>"), 200, "slia", 110, "msid_range"),
        (wrap(slir(1, more="<a>" * 40 + "</a>" * 40)), 200, "slia", 106, "deeper than 32"),
        (wrap(slir(1, more=" " * 20_000)), 413, "slia", 106, "20000 bytes"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_bad_input_gets_a_valid_error_that_names_the_cause(post, body, status, tag, code, cause):
    found, root = post(body)
    assert (found, (root if root.tag == "gem" else root[0]).tag, resid(root)) == (status, tag, code)
    assert cause in root.findtext(".//add_info")


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-be",
        "iso-8859-1",
        "windows-1252",
        "koi8-r",
        "shift_jis",
    ],
)
def test_any_encoding(post, encoding):
    name = encoding.removesuffix("-sig").replace("16-be", "16be")
    word = {"koi8-r": "Юг", "shift_jis": "南"}.get(encoding, "Süd")
    text = f'<?xml version="1.0" encoding="{name}"?>' + wrap(
        slir(word, 1001, more=loc_type("LAST"))
    )
    _, [slia] = post(text.encode(encoding))
    assert (slia[0][0].text, where(slia[1])) == (word, HERE_DMS)


@pytest.mark.parametrize("prologue", [b'\r\n <?xml version="1.0"?>', b"<!-- S\xfcd -->"])
def test_blank_lines_first_and_undeclared_latin_1(post, prologue):
    assert where(post(prologue + wrap(LAST).encode())[1]) == HERE_DMS


def test_no_entity_is_expanded_and_nothing_is_fetched(post, receive, tmp_path):
    server = receive()
    (tmp_path / "private").write_text("1001")
    doubling = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    for subset, service in [
        (f'<!ENTITY x SYSTEM "file://{tmp_path}/private">', LAST.replace("1001", "&x;")),
        (f'<!ENTITY x SYSTEM "{server.url}/x">', LAST.replace("1001", "&x;")),
        ('<!ENTITY x "LAST">', LAST.replace("LAST", "&x;")),
        (f'<!ENTITY e0 "1">{doubling}', LAST.replace("1001", "&e12;")),
    ]:
        assert resid(post(f"<!DOCTYPE svc_init [{subset}]>{wrap(service)}")[1]) == 106
    subset = f'<!ENTITY % x SYSTEM "{server.url}/y"> %x;'
    _, root = post(f'<!DOCTYPE svc_init SYSTEM "{server.url}/z" [{subset}]>{wrap(LAST)}')
    assert (where(root), server.attempts) == (HERE_DMS, [])


def test_a_damaged_request_never_gets_a_system_failure(post):
    quality = "<qop><hor_acc>5</hor_acc></qop><duration>00000100</duration>"
    bodies = [
        wrap(LAST),
        wrap(tlrr(area("MS_ENTERING") + quality)),
        wrap("<hlir><msid>1001</msid></hlir>"),
    ]
    pieces = st.sampled_from(
        ["", "0", "-", "1e999", "٣", "<", "<b/>", "99999999999999999999", "&amp;"]
    )

    @settings(max_examples=150)
    @given(st.sampled_from(bodies), st.integers(0, 500), st.integers(0, 6), pieces)
    def check(body, start, length, piece):
        start %= len(body)
        assert resid(post(body[:start] + piece + body[start + length :])[1]) != 1

    check()
