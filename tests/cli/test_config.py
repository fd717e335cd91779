import socket

import pytest

from lipgate.cli.config import ConfigError, load_config
from tests.support.basics import free_port
from tests.support.gateways import GatewayProcess, lipgate, mqtt

MINIMAL = "[gateway]\nssi = 9001\n"
LINK = MINIMAL + '[[links]]\nname = "a"\ntype = "udp"\nlisten = "127.0.0.1:5017"\n'
OUTPUT = MINIMAL + '[[outputs]]\nname = "my-broker"\ntype = "mqtt"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **environment):
        (tmp_path / "lipgate.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "lipgate.toml", environment)

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "gateway.ssi: is missing"),
        ("[gateway\n", "not valid TOML.*line 1"),
        ("ssi = 1", r"ssi belongs under \[gateway\]"),
        ("[gatway]", "gatway: unknown section; did you mean gateway?"),
        ("[[gateway]]", "one table"),
        (MINIMAL + "[links]", r"\[\[links\]\]"),
        (MINIMAL + "databse = 'x'", "gateway.databse: unknown key; did you mean database?"),
        (MINIMAL + "mcc = 262", "both mcc and mnc"),
        (MINIMAL + "node = 'a/b'", "gateway.node"),
        (MINIMAL + "[http]\nlisten = 8080", "http.listen: write HOST:PORT"),
        (MINIMAL + "[http]\nlisten = '0.0.0.0:8080'", "loopback"),
        (LINK.replace("udp", "upd"), "links.a.type: no plugin 'upd'.*udp"),
        (LINK + "requests_per_sec = 1", "did you mean requests_per_second?"),
        (LINK + "length_base = 9", "links.a.length_base"),
        (LINK + "framing = 'xml'", "'json'"),
        (LINK + "subnet = '10.0.0.0/8'", 'subnet applies only with framing = "lip"'),
        (LINK.replace("127.0.0.1", "0.0.0.0"), "allow ="),
        (LINK.replace("127.0.0.1", "127.0..1"), "not a host name"),
        (LINK + "allow = ['127.0.0.1/8']", "host bits"),
        (LINK + "peer = '127.0.0.1:5017'", "own address"),
        (MINIMAL + "stale_after_s = 1e12", "stale_after_s"),
        (MINIMAL + "[[clients]]\nid = 'a'\nmay = ['write']", "clients.a.may"),
        (MINIMAL + "[[clients]]\nid = 'a'\nradios = ['fire']", "group:NAME"),
        (MINIMAL + "[[profiles]]\nname = 'a'\nevery_s = 5", "profiles.a.every_s.*30"),
        (LINK.replace("5017", "70000"), "port 70000"),
        (LINK + LINK.removeprefix(MINIMAL), "two links have this name"),
        (OUTPUT + "url = 'http://a'", "write mqtt://"),
        (OUTPUT + "url = 'mqtt://a:port'", "url"),
        (OUTPUT + "prefix = 'a/#'", "prefix"),
        (OUTPUT + "username = 'a'\npassword_file = 'absent'", "cannot read .*absent"),
    ],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(ConfigError, match=message):
        load(text)


@pytest.mark.parametrize("line", ["url = 'mqtt://me:hunter2@a'", "pasword = 'hunter2'"])
def test_an_error_does_not_repeat_a_secret(load, line):
    with pytest.raises(ConfigError) as caught:
        load(OUTPUT + line)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_from_any_editor_is_read_and_paths_are_beside_it(load, tmp_path, encoding):
    config = load(MINIMAL.replace("\n", "\r\n") + 'database = "Löschzug.db"', encoding)
    assert config.gateway.database == tmp_path / "Löschzug.db"


def test_the_environment_overrides_keys(load):
    config = load(
        OUTPUT + "username = 'a'\npassword_file = 'absent'\n" + LINK.removeprefix(MINIMAL),
        LIPGATE_GATEWAY__SSI="77",
        LIPGATE_HTTP__LISTEN="[::1]:81",
        LIPGATE_LINKS__0__ALLOW='["127.0.0.0/8"]',
        LIPGATE_OUTPUTS__MY_BROKER__PASSWORD="[1]",
        LIPGATE_URL="for the client commands",
    )
    assert (config.gateway.ssi, config.http.listen) == (77, ("::1", 81))
    assert str(config.links[0][1].allow[0]) == "127.0.0.0/8"
    assert config.outputs[0][1].password.get_secret_value() == "[1]"


@pytest.mark.parametrize(
    "variable", ["GATEWAY__SSID", "GATE__SSI", "GATEWAY_SSI", "OUTPUTS__OTHER__URL"]
)
def test_a_misspelt_variable_is_a_mistake(load, variable):
    with pytest.raises(ConfigError, match=r"(?i)ssid|gate__|gateway_ssi|other"):
        load(OUTPUT, **{f"LIPGATE_{variable}": "1"})


def test_init_writes_a_valid_file_and_keeps_one_that_exists(tmp_path):
    assert lipgate("init", cwd=tmp_path).returncode == 0
    assert load_config(tmp_path / "lipgate.toml", {}).outputs[0][1].embedded
    (tmp_path / "lipgate.toml").write_text("mine")
    assert "exists" in lipgate("init", cwd=tmp_path).stderr
    assert (tmp_path / "lipgate.toml").read_text() == "mine"


def refusal(*arguments, **options):
    finished = lipgate("run", *arguments, **options)
    assert finished.returncode == 1
    [line] = finished.stderr.splitlines()
    return line


def test_a_missing_file_points_to_init(tmp_path):
    assert "lipgate init" in refusal(cwd=tmp_path)


@pytest.mark.parametrize("part", ["http", "link swmi", "output broker"])
def test_a_port_in_use_is_one_line(tmp_path, part):
    broker = free_port()
    gateway = GatewayProcess(tmp_path, outputs=mqtt(f"mqtt://127.0.0.1:{broker}", embedded=True))
    gateway.write_config()
    port = {"http": gateway.port, "link swmi": gateway.udp[1], "output broker": broker}[part]
    with socket.socket(type=socket.SOCK_DGRAM if "link" in part else socket.SOCK_STREAM) as taken:
        taken.bind(("127.0.0.1", port))
        if "link" not in part:
            taken.listen()
        line = refusal("--config", gateway.config)
    assert f"{part}: cannot listen on 127.0.0.1:{port}: Address already in use" in line
