import re
from pathlib import Path

import pytest

from lipgate.formats.directory import Listing, phone_number, read_directory
from lipgate.formats.text import read_text
from lipgate.model import Network


def read(text, profiles=("Vehicle", "handheld")):
    return read_directory(text, Network(262, 1001), profiles)


def errors(text, **options):
    with pytest.raises(ValueError) as caught:
        read(text, **options)
    return str(caught.value).splitlines()


def test_the_example_in_the_docs():
    page = (Path(__file__).parents[2] / "docs/reference/directory.md").read_text(encoding="utf-8")
    assert read(re.search(r"```csv\n(.*?)```", page, re.DOTALL)[1]) == {
        "1001": Listing("1001", "Engine 1", frozenset({"fire", "north"}), "0305550101", "Vehicle"),
        "1002": Listing("1002", "Anna Weber", frozenset({"fire"}), "+491705550102", "handheld"),
        "262-1002-7": Listing("262-1002-7", "Visiting crew", frozenset({"guests"}), None, None),
        "ext-boat": Listing("ext-boat", "Rescue boat", frozenset(), None, None),
    }


@pytest.mark.parametrize(
    "text",
    [
        "radio,name,groups\n1001,Anna,a|b",
        "Group;NAME;ISSI\r\nA, B;Anna;1001\r\n",
        "id\tname\tgroups\r1001\tAnna\ta;b;\r",
        "\ufeffsep=;\nssi;name;groups\n1001;Anna;a,b\n",
        '"sep=|"\nradio|name|groups\n1001|Anna|a,b\n',
        "Radio\nFleet, north; 2026\n\nradio;name;groups\n1001;Anna;a,b\n",
        '"Fleet" list\nradio,name,groups\n1001,Anna,a|b\n',
        ";;;\nradio;name;groups;;\n;;;\n \n1001;Anna;a,b;;;;\n\xa0;;\n\x1a",
        ',radio,GSSI,"Last\nservice",name,groups\n0,1001,9,"x\n""y""",Anna,"a\nb"\n',
        ' radio\xa0, "name" ,groups\n\xa01001\u200b ,\xa0"Anna"\t, "a ,\xa0b" \n',
        'radio\tnotes\tname\tgroups\n1001\t\t"Anna"\ta,b\n',
        'radio,name,groups,phone\n="1001",="Anna",="a|b"\n',
    ],
)
def test_layouts(text):
    assert read(text) == {"1001": Listing("1001", "Anna", frozenset({"a", "b"}), None, None)}


@pytest.mark.parametrize(
    "cell",
    [
        "001001",
        "0000001001",
        "1001.0",
        "1001,00",
        '="001001"',
        '"=""001001"""',
        "'001001",
        "262-1001-1001",
        "262100100001001",
    ],
)
def test_spellings_of_a_radio(cell):
    assert list(read(f"radio;name\n{cell};x\n")) == ["1001"]


@pytest.mark.parametrize("name", ["007", "1.0", "4E11", "'t Hooft", "NA", 'A "B"', "a\u2028b"])
def test_names_stay_text(name):
    assert read(f"radio,name\n1,{name}\n")["1"].name == name


def test_a_quoted_name_keeps_what_is_inside():
    assert read('radio,name\n1, "a, ""b"" ,\r\n c" \n')["1"].name == 'a, "b" ,\r\n c'


def test_padded_cells_of_several_lines_stay_whole_in_a_long_file():
    rows = "".join(f'{ssi}, "a\n, ""b"" ,\nc" \n' for ssi in range(1000))
    names = [each.name for each in read("radio,name\n" + rows).values()]
    assert names == ['a\n, "b" ,\nc'] * 1000


def test_groups_that_look_alike_are_one():
    listings = read("radio,groups\n1,A\u0308rzte\xa0Süd|ärzte süd\n")
    assert listings["1"].groups == {"ärzte süd"}


def test_a_header_alone_is_an_empty_directory():
    assert read("radio,name\n") == {}


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("", "line 1: no header"),
        ("1001,Anna\n", "line 1: no header"),
        ("Fleet\nraido,name\n1,a\n", "line 2: the header has no radio column"),
        ("1001,Anna\nradio,name\n", "line 1: a radio stands above the header on line 2"),
        ("radio\n1001\nname,radio\n", "line 2: a radio stands above the header on line 3"),
        ("radio,ISSI\n", "line 1: the columns 'radio' and 'ISSI' both give the radio"),
        ("radio;grups\n", "line 1: unknown column 'grups'; did you mean groups?"),
        ("radio,groups,Group 2\n", "line 1: unknown column 'Group 2'; did you mean groups?"),
        ("radio,Phone number\n", "line 1: unknown column 'Phone number'; did you mean phone?"),
        ("radio,nmae\n", "line 1: unknown column 'nmae'; did you mean name?"),
        ("radio\n1001\n262-1001-01001\n", "line 3: radio 1001 is already on line 2"),
        ('sep=,\rradio,name\r1,"a\rb"\r\r1,c\r', "line 6: radio 1 is already on line 3"),
        ("radio,phone\n1,0 12\n2,'01-2\n", "line 3: phone number 012 is already on line 2"),
        ("radio,groups,,\n1,a,b,\n", "line 2: more cells than the header's 2"),
        ("radio,notes\n,spare\n", "line 2: the row has data but no radio"),
        ("radio\n4.9E+11\n", "line 2: '4.9E+11' may have lost digits"),
        ("radio;phone\n1;4,9E+11\n", "line 2: '4,9E+11' may have lost digits"),
        ("radio\n1.001\n", "line 2: '1.001' is ambiguous"),
        ("radio\n1.000\n", "line 2: '1.000' is ambiguous"),
        ("radio\n16777216\n", "line 2: '16777216' is not a radio id"),
        ('radio,name\n1,"a\n2,b\n', "line 2: a quote is not closed"),
        ('radio,name\n1,"a\n2,"b"\n', "line 2: a quote is not closed"),
        ('radio,"name\n1,a\n', "line 1: a quote is not closed"),
        ("radio,groups\n1,#N/A\n", "line 2: the groups cell holds the spreadsheet error #N/A"),
        ("radio,profile\n1,handhold\n", "line 2: unknown profile 'handhold'; did you mean handh"),
        ("PK\3\4\0\0", "this is not CSV text"),
    ],
)
def test_errors(text, start):
    assert [error[: len(start)] for error in errors(text)] == [start]


def test_profiles_that_differ_only_in_case():
    assert read("radio,profile\n1,Car\n", ["car", "Car"])["1"].profile == "Car"
    assert errors("radio,profile\n1,CAR\n", profiles=["car", "Car"]) == [
        "line 2: profile 'CAR' could be Car or car"
    ]


def test_ten_errors_are_reported():
    found = errors("radio\n" + "1\n" * 50)
    assert len(found) == 10
    assert found[9] == "line 12: radio 1 is already on line 2"


def test_only_cells_in_use_are_limited():
    assert list(read(f"radio,name,notes\n1,{'n' * 200},{'x' * 5000}\n")) == ["1"]
    assert errors(f"radio,name\n1,{'n' * 201}\n") == [
        "line 2: the name cell is longer than 200 characters"
    ]


def test_limits_of_the_file():
    full = "radio\n\n" + "".join(f"{ssi}\n" for ssi in range(200_000))
    assert len(read(full)) == 200_000
    assert errors(full + "200000\n") == ["the directory has more than 200,000 rows"]
    assert errors("radio\n" + "," * 100_001) == ["line 2: longer than 100,000 characters"]
    assert errors("radio" + "\n" * 3_000_000) == ["the directory has more than 2,097,152 lines"]


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("(030) 555/01-01", "0305550101"),
        ("\u202a+49\xa0170\u2011555\u202c", "+49170555"),
        ("+49 (0)30 555", "+4930555"),
        ("01.23.45", "012345"),
        ("*31#0049", "*31#0049"),
    ],
)
def test_phone_numbers(text, number):
    assert phone_number(text) == number


@pytest.mark.parametrize("text", ["", "+", "1+2", "12 ext 3", "12, 34", "12\n34", "-1215", "٣"])
def test_not_phone_numbers(text):
    with pytest.raises(ValueError, match="is not a phone number"):
        phone_number(text)


def test_a_phone_number_saved_as_a_float_gains_no_zero():
    assert read("radio,phone\n1,4711.0\n")["1"].phone == "4711"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    path = tmp_path / "radios.csv"
    path.write_bytes("radio,name\n1,„Gruß“ Jürgen\n".encode(encoding))
    assert read(read_text(path))["1"].name == "„Gruß“ Jürgen"


def test_mixed_encodings_are_refused(tmp_path):
    path = tmp_path / "radios.csv"
    path.write_bytes(b"radio,name\n1,J\xc3\xbcrgen\n2,Jos\xe9\n")
    with pytest.raises(ValueError, match="line 3 is in another encoding"):
        read_text(path)
