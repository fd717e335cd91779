"""A directory in a workbook or in a given encoding, and what is said of the parts not read."""

import pytest

from lipgate.formats.directory_file import read_directory_file
from tests.formats.workbooks import workbook
from tests.formats.zone_files import kmz
from tests.support.gateways import lipgate

HEADER = ["Radio", "Name", "Groups", "Phone"]


@pytest.fixture
def read(tmp_path):
    def read(data, encoding=None):
        (tmp_path / "radios").write_bytes(data)
        return read_directory_file(tmp_path / "radios", None, (), encoding)

    return read


def test_a_gateway_reads_the_saved_workbook(start, connect, shared):
    gateway = start(directory={"file": str(shared / "cases/fleet.xlsx")})
    connect(gateway).send(1001, status=0)
    gateway.settle(1)
    radio = gateway.get("/v1/radios/1001")
    assert (radio["name"], radio["groups"]) == ("Engine 1", ["fire"])


def test_a_workbook_gives_what_its_cells_show(read):
    def edit(sheet):
        sheet.merge_cells("C3:C4")
        sheet["D3"].number_format = "0000000000"

    rows = [["Fleet"], HEADER, [1001, "Zoë", "fire", 305550101], [1002.0, 112], [], ["0003"]]
    found = read(workbook(edit, fleet=rows)).values()
    assert [(each.radio, each.name, each.groups, each.phone) for each in found] == [
        ("1001", "Zoë", {"fire"}, "0305550101"),
        ("1002", "112", {"fire"}, None),
        ("3", None, set(), None),
    ]


def test_ignored_sheets_and_columns_are_named(read, caplog):
    data = workbook(notes=[["Radio"]], fleet=[[*HEADER, "Serial"], [7]])
    assert list(read(data)) == ["7"]
    assert "the sheet 'fleet' is read, and these are ignored: 'notes'" in caplog.text
    assert "these columns are ignored: 'Serial'" in caplog.text


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: workbook(a=[HEADER, [1, "a", "=B2"]]), "cell C2 has no saved result"),
        (lambda: workbook(a=[HEADER, [1, "a", "#N/A"]]), "line 2: the groups cell holds"),
        (lambda: workbook(a=[]), "the workbook is empty"),
        (lambda: workbook(a=[HEADER])[:-40], "the archive is damaged"),
        (lambda: kmz({"xl/workbook.xml": b"<a"}), "the workbook is damaged"),
        (lambda: kmz({"xl/workbook.xml": b" " * (2**27 + 1)}), "unpacks to more than 128 MiB"),
        (lambda: kmz({"a.csv": b""}), "a ZIP archive with 'a.csv'"),
        (lambda: b"\xd0\xcf\x11\xe0", "such as .xls; save it as .xlsx or CSV"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(read, make, cause):
    with pytest.raises(ValueError, match=cause):
        read(make())


def test_a_guess_is_named_and_the_setting_replaces_it(read, caplog, shared):
    data = (shared / "cases/dir-cp1250.csv").read_bytes()
    assert (read(data, "cp1250")["1002"].name, caplog.text) == ("Dvořák", "")
    assert read(data)["1002"].name == "Dvořák"
    assert "read as Windows-1250" in caplog.text and "directory.encoding" in caplog.text


@pytest.mark.parametrize("saved", ["gbk", "utf-8", "utf-16"])
def test_the_setting_is_for_a_file_that_is_not_unicode(read, saved):
    assert read("radio,name\n1,消防队救护车\n".encode(saved), "gbk")["1"].name == "消防队救护车"


def test_a_gateway_uses_the_setting(start, connect, tmp_path):
    (tmp_path / "radios.csv").write_bytes("radio,name\n7,Střed\n".encode("cp1250"))
    gateway = start(directory={"file": "radios.csv", "encoding": "windows-1250"})
    connect(gateway).send(7, status=0)
    gateway.settle(1)
    assert gateway.get("/v1/radios/7")["name"] == "Střed"


def test_an_unknown_encoding_is_a_fault_of_the_configuration(tmp_path):
    (tmp_path / "a.toml").write_text('[directory]\nencoding = "klingon"\n')
    assert "'klingon' is no known encoding" in lipgate("check", "-c", tmp_path / "a.toml").stderr
