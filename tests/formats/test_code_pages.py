"""A directory that is not saved as Unicode."""

import pytest

from lipgate.formats.directory_file import read_directory_file

GERMAN = "1,Müller,Löschzug\n2,Jäger,Gerätewagen Süd\n3,José Weiß,FüKw\n"
FRENCH = "1,Hélène,Équipe légère\n2,François,Forêt\n3,Benoît,Secours à personne\n"
SPANISH = "1,Muñoz,Protección\n2,García,Málaga\n"
DANISH = "1,Søren,Røgdykker\n2,Kjær,Båd\n"
POLISH = "1,Łukasz Żółć,Straż\n2,Michał,Śląsk\n"
CZECH = "1,Dvořák,Hasiči\n2,Šťastný,Střed\n"
RUSSIAN = "1,Наталья,Пожарная часть\n2,Юрий,Скорая\n"


@pytest.fixture
def read(tmp_path):
    def read(rows, encoding):
        (path := tmp_path / "radios.csv").write_bytes(
            f"radio,name,groups,x\n{rows}".encode(encoding)
        )
        return read_directory_file(path, None, ())

    return read


@pytest.mark.parametrize(
    ("rows", "encoding"),
    [
        *(
            (rows, encoding)
            for rows in (GERMAN, FRENCH, SPANISH, DANISH)
            for encoding in ("cp1252", "mac_roman", "cp850")
        ),
        *((rows, each) for rows in (POLISH, CZECH) for each in ("cp1250", "iso8859_2", "cp852")),
        (RUSSIAN, "cp1251"),
        (RUSSIAN, "cp866"),
        ("1,Y\u0131lmaz,İtfaiye\n2,Gümüş,Dağ\n", "cp1254"),
        ("1,Bērziņš,Glābēji\n", "cp1257"),
        ("1,,Löschzug\n", "cp1252"),
        ("1,,Löschzug\n", "mac_roman"),
        ("1,,LÖSCHZUG\n", "cp1252"),
        ("1,„Gruß“ O\u2019Brien \u2013 5 m³,Süd\xa0\n", "cp1252"),
    ],
)
def test_it_reads_as_the_clean_file_does(read, rows, encoding):
    assert read(rows, encoding) == read(rows, "utf-8")


def test_the_saved_cases(shared):
    mac = read_directory_file(shared / "cases/dir-mac.csv", None, ())["1001"]
    assert (mac.name, mac.groups) == ("Müller", {"löschzug"})
    central = read_directory_file(shared / "cases/dir-cp1250.csv", None, ())
    assert [each.name for each in central.values()] == ["Łukasz Żółć", "Dvořák"]


@pytest.mark.parametrize(
    ("rows", "encoding", "cause"),
    [
        ("1,,Sjø\n", "mac_roman", "'sjø' in Mac Roman"),
        ("1,,消防隊\n", "shift_jis", "code page"),
        ("1,消防隊,a\n", "shift_jis", "the letters of radio 1 fit no known code page"),
        ("1,,L\ufffdschzug\n", "utf-8", "line 2: the groups"),
        ("1,,L?schzug\n", "utf-8", "line 2: the groups"),
        ("1,,LÃ¶schzug\n", "utf-8", "line 2: the groups"),
    ],
)
def test_otherwise_the_error_says_how_to_save_it(read, rows, encoding, cause):
    with pytest.raises(ValueError, match="save the sheet as CSV UTF-8") as caught:
        read(rows, encoding)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("group", "doubt"),
    [("støed", "and 'střed' in Windows-1250"), ("a¤þ¬b", "fit no known code page")],
)
def test_a_file_that_may_be_windows_1252_is_read_as_that_with_a_warning(read, caplog, group, doubt):
    assert read(f"1,,{group}\n", "cp1252")["1"].groups == {group}
    assert doubt in caplog.text


def test_a_doubt_that_touches_no_group_refuses_no_file(read):
    assert read("1,Frère,a\n", "cp1252")["1"].name == "Frère"
    assert read("1,Anna,a,消防隊\n", "shift_jis")["1"].groups == {"a"}


def test_a_gateway_finds_the_group_in_a_file_from_a_mac(start, connect, shared):
    gateway = start(directory={"file": str(shared / "cases/dir-mac.csv")})
    connect(gateway).send(1001, status=0)
    gateway.settle(1)
    assert gateway.get("/v1/radios/1001")["groups"] == ["löschzug"]
