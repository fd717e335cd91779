"""The settings, the login, TLS and `lipgate check`."""

import asyncio
import sys

import pytest
import trustme

from lipgate.cli.check import check_all
from lipgate.cli.config import ConfigError, build_config
from lipgate.plugin import PluginError
from tests.support.basics import free_port, until_says
from tests.support.mariadb import PASSWORD, local_time, row
from tests.support.radios import short
from tests.tetraflex.helpers import health, reports


@pytest.fixture
def check(tmp_path):
    def run(link):
        http = {"listen": f"127.0.0.1:{free_port()}"}
        config = build_config({"gateway": {"ssi": 9001}, "http": http, "links": [link]}, tmp_path)
        (found,) = [each for each in asyncio.run(check_all(config, 15)) if each.part == "link damm"]
        return "ok" if found.result == "ok" else found.text

    return run


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"url": "mysql://reader:secret@127.0.0.1/log"}, "password_file"),
        ({"url": "mysql://reader:se/cr#et@127.0.0.1/log"}, "password_file"),
        ({"url": "mysql://reader@127.0.0.1/log?password=secret"}, "write mysql://"),
        ({"url": "mysql://reader:secret/log"}, "write mysql://"),
        ({"url": "mysql://reader@127.0.0.1"}, "write mysql://"),
        ({"url": "mysql://127.0.0.1/log"}, "write mysql://"),
        ({"url": "mysql://reader@127.0.0.1:0/log"}, "write mysql://"),
        ({"time_zone": "Mars/Olympus"}, "is not a time zone"),
        ({"table": "a\0b"}, "control character"),
        ({"columns": {"key": ""}}, "columns.key"),
    ],
)
def test_a_bad_setting_is_named_without_the_password(tmp_path, settings, text):
    link = {"name": "damm", "type": "tetraflex", "url": "mysql://reader@127.0.0.1/log"} | settings
    with pytest.raises(ConfigError, match=text) as raised:
        build_config({"gateway": {"ssi": 9001}, "links": [link]}, tmp_path)
    assert "secret" not in str(raised.value) and "cr#" not in str(raised.value)


def test_check_names_what_is_wrong(check, log):
    assert check(log.link()) == "ok"
    log.add(*reports([1]))
    assert check(log.link()) == "ok"
    assert "Access denied" in check(log.link(password="wrong"))
    assert "Can't connect" in check(log.link(port=free_port()))
    assert "nothing' doesn't exist" in check(log.link(table="nothing"))
    assert "Unknown column 'Ssi'" in check(log.link(columns={"sender": "Ssi"}))
    assert "does not hold integers" in check(log.link(columns={"key": "Timestamp"}))
    assert "is not a date and time" in check(log.link(columns={"time": "CallingSsi"}))
    log.add(row(1, short(), Timestamp=local_time(zone="Asia/Tokyo")))
    assert "check time_zone" in check(log.link())


def test_a_pinned_certificate_must_be_the_servers_or_its_authoritys(check, log, mariadb, tmp_path):
    mariadb.authority.cert_pem.write_to_path(tmp_path / "own.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    assert check(log.link(certificate_file=str(mariadb.certificate))) == "ok"
    assert check(log.link(certificate_file="own.pem")) == "ok"
    assert "certificate verify failed" in check(log.link(certificate_file="other.pem"))
    assert "cannot load" in check(log.link(certificate_file="missing.pem"))


def test_tls_is_used_if_offered_and_required_if_pinned(check, log, mariadb):
    mariadb.ask("SET GLOBAL require_secure_transport = ON")
    try:
        assert check(log.link()) == "ok"
        mariadb.stop()
        mariadb.start(tls=False)
        assert check(log.link()) == "ok"
        assert "SSL is required" in check(log.link(certificate_file=str(mariadb.certificate)))
    finally:
        mariadb.stop()
        mariadb.start()


def test_a_refused_login_shows_no_password(start, log, caplog):
    caplog.set_level("DEBUG")
    gateway = start(links=[log.link(password=f"{PASSWORD}€")])
    until_says(lambda: health(gateway)["error"], "Access denied for user 'reader'")
    assert "Access denied" in caplog.text
    assert "4711" not in caplog.text + str(health(gateway)) + repr(gateway.core.config)


def test_without_the_driver_the_error_names_the_extra(start, log, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    with pytest.raises(PluginError, match=r"link damm: .*\[mysql\]"):
        start(links=[log.link()])
