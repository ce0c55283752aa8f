import json
import re
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from eewd.cli.main import main
from eewd.core.messages import StatusMessage
from tests.support.brokers import Mosquitto
from tests.support.client import Client
from tests.support.messages import event, fresh, onsite, sized
from tests.support.processes import EEWD
from tests.support.programs import program
from tests.support.sites import site
from tests.support.waiting import PATIENCE_S, free_port, wait_for

POSITION = ["--latitude", "-31.5", "--longitude", "-70.25"]  # a minute from the epicentre


@pytest.fixture
def start(tmp_path):
    """Gives a process, and functions that read its output and its log so far."""
    processes, out, err = [], tmp_path / "out", tmp_path / "err"

    def start(*command):
        with out.open("w") as stdout, err.open("w") as stderr:
            processes.append(subprocess.Popen(list(map(str, command)), stdout=stdout, stderr=stderr, cwd=tmp_path))
        return processes[-1], out.read_text, err.read_text

    yield start
    for process in processes:
        process.kill()
        process.wait()
        assert "Traceback" not in err.read_text()


def test_it_prints_alerts_through_junk_and_an_outage(start, gate, client):
    listener, out, err = start(*EEWD, "subscribe", "--port", gate.port, "--json")
    wait_for(lambda: "Waiting" in err())
    gate.shut()
    wait_for(lambda: "Lost the broker" in err())
    gate.open()
    wait_for(lambda: err().count("Waiting") == 2)
    first, last = fresh(event()).replace("{", '{"added_later":1,', 1), fresh(event("last"))
    client.publish("eewd-drill/alerts", fresh(event("drill", mode="drill")))
    client.publish("eewd/onsite/CI.CLC", fresh(onsite()))
    for payload in (b"\xff", fresh(event("stray", mode="replay")), fresh(event("old"), -1), first, first, last):
        client.publish("eewd/alerts", payload)
    wait_for(lambda: last in out())
    assert out().splitlines() == [first, last]
    client.publish("eewd/status", StatusMessage(state="offline", sent=None, problems=()).to_json())
    wait_for(lambda: "eewd is offline" in err())
    listener.send_signal(signal.SIGINT)
    assert listener.wait(PATIENCE_S) == 130


def test_it_counts_down_and_runs_a_command_without_a_shell(start, tmp_path, broker, client):
    script = (
        "import json, os, sys; names = 'MODE', 'INTENSITY', 'SECONDS_TO_S';"
        "said = [json.load(sys.stdin)['type'], sys.argv[1], *(os.environ['EEWD_' + name] for name in names)];"
        "os.write(1, f'ran {json.dumps(said)}\\n'.encode()); sys.exit(3)"
    )
    options = ["--port", broker.port, *POSITION, "--min-intensity", 2, "--also", "drill", "--onsite", "ci.clc"]
    _, out, err = start(*EEWD, "subscribe", *options, "--", sys.executable, "-c", script, "$(touch x)")
    wait_for(lambda: "Waiting" in err())
    for sequence in (1, 2):
        client.publish("eewd-drill/alerts", fresh(event("a", sequence, mode="drill")))
    client.publish("eewd/onsite/CI.CLC", fresh(onsite()))
    wait_for(lambda: out().count("HERE (drill): MMI") > 2 and err().count("status 3") == 2)
    by_event, by_station = sorted(map(json.loads, re.findall(r"ran (.*)", err())))
    assert by_event[:3] == ["event", "$(touch x)", "drill"]
    assert 2 <= float(by_event[3]) < 6 and float(by_event[4]) < 64
    assert by_station[2:] == ["live", "6.0", ""]
    assert "ON-SITE ALERT at CI.CLC" in out()
    assert not (tmp_path / "x").exists()


SAY = ["sh", "-c", 'echo "ran $EEWD_TRIGGER $EEWD_MODE $EEWD_LEVEL"']


def ran(err):
    return [line.strip() for line in re.findall(r"ran (.*)", err())]


def test_the_command_runs_on_a_rise_and_a_cancel_if_asked(start, broker, client):
    _, _, err = start(*EEWD, "subscribe", "--port", broker.port, "--run-on", "rise", "--run-on", "cancel", "--", *SAY)
    wait_for(lambda: "Waiting" in err())
    for sequence, magnitude in enumerate((5.0, 5.4, 5.5, 5.0, 5.9), 1):
        client.publish("eewd/alerts", fresh(sized(event("a", sequence), magnitude)))
    client.publish("eewd/alerts", fresh(event("a", 9, "cancel")))
    wait_for(lambda: len(ran(err)) >= 2 and "cancel live" in ran(err))
    assert sorted(ran(err)) == ["cancel live", "rise live"]


def test_a_relay_follows_a_sites_retained_level_and_falls_back_when_eewd_dies(start, broker, client):
    client.publish("eewd/sites/School", fresh(site("felt")), retain=True)
    client.publish("eewd-replay/sites/School", site("severe", mode="replay").to_json(), retain=True)
    options = ["--port", broker.port, "--site", "School", "--also", "drill", "--also", "replay"]
    _, out, err = start(*EEWD, "subscribe", *options, "--", *SAY)
    wait_for(lambda: ran(err))
    client.publish("eewd/sites/Other", fresh(site("severe", name="Other")))
    for level in ("strong", "none"):
        client.publish("eewd-drill/sites/School", fresh(site(level, mode="drill")))
    for lasts_s in (600, 600, -1):  # the last has run out, as a dead daemon's does
        client.publish("eewd/sites/School", fresh(site("severe"), lasts_s))
    wait_for(lambda: "level live none" in ran(err))
    assert ran(err) == [
        f"level {each}" for each in ("live felt", "drill strong", "live felt", "live severe", "live none")
    ]
    assert "SITE School: no warning" in out()


def test_it_logs_in_over_tls(start, tmp_path):
    key, certificate, users, password = (tmp_path / name for name in ("key.pem", "ca.pem", "users", "password"))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    own = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *request.split(), *own], check=True, capture_output=True)
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", users, "school", "right"], check=True)
    tls_port = free_port()
    settings = (
        "user root\nper_listener_settings true\n"  # run as root, it would become a user who cannot read the files
        f"listener {tls_port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}\npassword_file {users}\n"
        "listener {port} 127.0.0.1\nallow_anonymous true\n"
    )
    broker = Mosquitto(tmp_path, settings)
    broker.start()
    try:
        login = ["subscribe", "--port", tls_port, "--tls", "--user", "school", "--password-file", password]
        password.write_text("wrong\n")
        assert "not trusted" in invoke(*login).stderr
        assert "refuses the login" in invoke(*login, "--ca-file", certificate).stderr
        password.write_text("right\n")
        _, out, err = start(*EEWD, *login, "--ca-file", certificate)
        wait_for(lambda: "Waiting" in err())
        client = Client(broker.port)
        client.publish("eewd/alerts", fresh(event()))
        client.close()
        wait_for(lambda: "ALERT" in out())
    finally:
        broker.stop()


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("--latitude 3", "both --latitude and --longitude"),
        ("--latitude nan --longitude 3", "not a number"),
        ("--min-intensity 4", "needs your position"),
        ("--onsite CLC", "NET.STA"),
        ("--site School --latitude 3 --longitude 4", "Leave out a position"),
        ("--run-on rise", "needs a command"),
        ("--prefix a/#", "--prefix"),
        ("--host 127.0.0.1:1883", "--host: give a host name"),
        ("--ca-file ca.pem", "add --tls"),
        ("--password-file p", "--password-file needs a --user"),
        ("--user u --password-file absent", "The password file does not exist"),
        ("-- ./absent", "not a program"),
    ],
)
def test_a_mistake_names_its_cure(arguments, cure):
    result = invoke("subscribe", "--port", free_port(), *arguments.split())
    assert result.exit_code in (1, 2)
    assert cure in result.stderr
