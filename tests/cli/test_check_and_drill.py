import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from click.testing import CliRunner

from eewd.cli.check import survey
from eewd.cli.drill import player
from eewd.cli.main import main
from eewd.core.packet import Packet
from eewd.core.times import to_ns
from tests.support.client import Client
from tests.support.push import PushServer, push_table
from tests.support.seedlink import ServerThread
from tests.support.sites import site_table
from tests.support.waiting import free_port

GAINS = {"A": 1e6, "B": 1e6, "C": 1e6, "DEAD": 1e6, "LATE": 1e6, "NANO": 1e15, "SOON": 1e6, "X100": 1e4}
AGES_S = {"LATE": 300, "SOON": -300}


@pytest.fixture
def invoke(tmp_path):
    rows = [f"XX,{code},HNZ,30.{n},103.{n},{gain},m/s**2" for n, (code, gain) in enumerate(GAINS.items())]
    header = "network,station,channel,latitude,longitude,sensitivity,units"
    (tmp_path / "stations.csv").write_text("\n".join([header, *rows]))

    def invoke(settings, *arguments):
        (tmp_path / "eewd.toml").write_text(f'stations = "stations.csv"\nstate_dir = "state"\n{settings}')
        return CliRunner().invoke(main, [*arguments, "--config", str(tmp_path / "eewd.toml")], catch_exceptions=False)

    return invoke


def packets():
    generator = np.random.default_rng(0)
    for code in GAINS:
        counts = generator.normal(0, 0 if code == "DEAD" else 50, 1200).round().astype(np.float32)
        yield Packet(f"XX.{code}..HNZ", time.time_ns() - to_ns(12 + AGES_S.get(code, 0)), 100.0, counts)


def links(broker_port, seedlink_port):
    return f'[mqtt]\nport = {broker_port}\n[[seedlink]]\nhost = "127.0.0.1"\nport = {seedlink_port}'


def test_connect_names_each_station_that_is_wrong(invoke, broker, client):
    with closing(ServerThread()) as server, ThreadPoolExecutor() as pool:
        pool.submit(server.send, packets())
        result = invoke(links(broker.port, server.port), "check", "--connect")
    verdicts = {line.split(".")[1]: line.split(maxsplit=3)[3] for line in result.stdout.splitlines() if "..HNZ" in line}
    expected = {"A": "ok", "DEAD": "flat", "LATE": "late", "NANO": "too quiet", "SOON": "ahead", "X100": "like sensors"}
    assert {code: verdicts[code] for code, words in expected.items() if words not in verdicts[code]} == {}
    assert (result.exit_code, "4 of 8 stations are of use" in result.stdout) == (0, True)
    client.catch_up()
    assert client.on("eewd") == []


def test_one_of_a_kind_is_named_in_the_singular(invoke):
    others = [f"XX.{code}" for code in GAINS if code != "A"]
    said = invoke(f"exclude_stations = {others}\n{links(1883, 18000)}", "check").stdout
    assert ("1, with 1 channel\n" in said, "asked for 1 channel\n" in said) == (True, True)


def test_connect_fails_on_links_that_are_down(invoke, monkeypatch):
    monkeypatch.setattr(survey, "LISTEN_S", 0.2)
    ports = free_port(), free_port()
    result = invoke(links(*ports), "check", "--connect")
    assert (result.exit_code, result.stdout.count("no data")) == (1, len(GAINS))
    assert "Not in order: Broker 127.0.0.1:{}, SeedLink 127.0.0.1:{}.".format(*ports) in result.stderr


def test_a_drill_stays_under_its_own_prefix_and_mode(invoke, broker, client, monkeypatch):
    monkeypatch.setattr(player, "SECOND_S", 0)
    site = '[[sites]]\nname = "School"\nlatitude = 31\nlongitude = 104'
    assert invoke(f"[mqtt]\nport = {broker.port}\n{site}", "drill", "--magnitude", "7").exit_code == 0
    client.catch_up()
    alerts = client.on("eewd-drill/alerts")
    assert [(m["mode"], m["sequence"], m["status"]) for m in (alerts[0], alerts[-1])] == [
        ("drill", 1, "new"),
        ("drill", len(alerts), "final"),
    ]
    assert alerts[0]["shaking"]["sites"][0]["seconds_to_s"] > 0
    assert {message.topic.split("/")[0] for message in client.heard} == {"eewd-drill", "marks"}
    caps = [message.payload for message in client.heard if message.topic == "eewd-drill/cap"]
    assert caps
    assert not any(b"Actual" in cap for cap in caps)


def test_a_drill_warns_a_site_by_each_cause_pushes_it_as_a_drill_and_clears_it(
    invoke, broker, client, monkeypatch, tmp_path
):
    monkeypatch.setattr(player, "SECOND_S", 0.02)
    with closing(PushServer()) as asking, closing(PushServer()) as other:
        settings = f"[mqtt]\nport = {broker.port}\n{site_table('School', 30.4, 103.4)}"
        settings += push_table(tmp_path, asking.port, settings='also = ["drill"]') + push_table(tmp_path, other.port)
        assert invoke(settings, "drill").exit_code == 0
        assert ([title.split()[0] for title in asking.titles], other.titles) == (["DRILL", "DRILL"], [])
        assert "warning over" in asking.titles[-1]
        asking.statuses = [401] * 9
        assert "HTTP status 401" in invoke(settings, "drill").stderr
    client.catch_up()
    assert {(each["mode"], each["station"]) for each in client.on("eewd-drill/onsite/")} == {
        ("drill", "XX.DEAD"),
        ("drill", "XX.LATE"),
    }
    causes = [each["cause"] for each in client.on("eewd-drill/sites/School")]
    assert list(dict.fromkeys(causes)) == ["onsite", "wavefield", "event", None]
    with closing(Client(broker.port)) as latecomer:
        assert latecomer.wait("eewd-drill/sites/School")["level"] == "none"


@pytest.mark.parametrize(
    ("option", "cure"), [("--latitude=1", "both"), ("--magnitude=nan", "not a number"), ("--magnitude=6", "[mqtt]")]
)
def test_a_drill_that_cannot_run_says_why(invoke, option, cure):
    result = invoke(f"[mqtt]\nport = {free_port()}", "drill", option)
    assert result.exit_code
    assert cure in result.stderr
