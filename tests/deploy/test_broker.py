"""The broker as deploy/install-broker sets it up, moved to loopback."""

import asyncio
import os
import re
import ssl
import subprocess
from contextlib import ExitStack, closing

import pytest

from eewd.config.model import Mqtt
from eewd.core.errors import InputError
from eewd.mqtt.link import BrokerLink, connect
from tests.support.brokers import Mosquitto
from tests.support.client import Client
from tests.support.feeding import UNTIL_S, send
from tests.support.programs import program
from tests.support.records import ROOT
from tests.support.seedlink import ServerThread
from tests.support.waiting import free_port, wait_for

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="the script gives files to another user")


class Installed:
    def __init__(self, root):
        self.root, self.files = root, root / "etc" / "mosquitto" / "eewd"
        self.certificate, self.password_file = self.files / "certificate.pem", root / "etc" / "eewd" / "mqtt-password"
        self.password_file.parent.mkdir(parents=True)
        self.install()
        self.password = self.password_file.read_text().strip()
        for user in ("sensor1", "school"):
            subprocess.run([program("mosquitto_passwd"), "-b", self.files / "passwords", user, user], check=True)

    def install(self):
        program("mosquitto_passwd"), program("openssl")
        command = [ROOT / "deploy" / "install-broker", "broker.example.org"]
        subprocess.run(command, env=os.environ | {"DESTDIR": str(self.root)}, check=True)

    def start(self, by_certificate=False):
        self.plain_port = free_port()
        settings = (self.root / "etc" / "mosquitto" / "conf.d" / "eewd.conf").read_text()
        settings = re.sub(r"^#(?=\w)", "", settings, flags=re.M) if by_certificate else settings
        settings = settings.replace("listener 1883", f"listener {self.plain_port}")
        settings = settings.replace("listener 8883", "listener {port} 127.0.0.1").replace("/etc/", f"{self.root}/etc/")
        self.broker = Mosquitto(self.root, f"user root\n{settings}")
        self.broker.start()

    def client(self, user):
        return closing(Client(self.plain_port, (user, self.password if user == "eewd" else user)))

    def mqtt(self, **changes):
        keys = {"tls": True, "ca_file": self.certificate, "user": "eewd", "password_file": self.password_file}
        return Mqtt(**keys | {"port": self.broker.port} | changes)


@pytest.fixture
def installed(tmp_path):
    installed = Installed(tmp_path / "root")
    yield installed
    if hasattr(installed, "broker"):
        installed.broker.stop()


def self_signed(folder, name):
    request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}".split()
    certificate, key = folder / f"{name}.pem", folder / f"{name}-key.pem"
    subprocess.run([program("openssl"), *request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    return certificate, key


def problem_of(broker):
    """Of the first attempt; None if it succeeds."""

    def lost(problem):
        raise InputError(problem)

    try:
        asyncio.run(BrokerLink(broker, on_lost=lost).run(lambda client: asyncio.sleep(0)))
    except InputError as error:
        return str(error)
    return None


def test_installing_again_keeps_users_passwords_and_the_certificate(installed):
    before = {path: path.read_bytes() for path in installed.root.rglob("*") if path.is_file()}
    installed.install()
    assert {path: path.read_bytes() for path in installed.root.rglob("*") if path.is_file()} == before
    secrets = installed.password_file, installed.files / "key.pem", installed.files / "passwords"
    assert [path.stat().st_mode & 0o007 for path in secrets] == [0, 0, 0]
    assert installed.password not in (installed.files / "passwords").read_text()


def test_only_eewd_hears_and_writes_what_passes_between_stages(installed):
    installed.start()
    with installed.client("eewd") as stage, installed.client("school") as school:
        school.publish("eewd/stages/station-1/status", '{"from": "school"}', acknowledged=True)
        stage.publish("eewd/stages/station-1/status", '{"from": "eewd"}')
        stage.publish("eewd/events/last", '{"last": true}')
        stage.wait("eewd/events/last"), school.wait("eewd/events/last")
        assert (stage.on("eewd/stages/"), school.on("eewd/stages/")) == ([{"from": "eewd"}], [])


def test_only_eewd_publishes_alerts_and_only_sensors_waveforms(installed):
    installed.start()
    topics = ["eewd/alerts", "eewd/events/a", "eewd/onsite/a", "eewd/cap", "eewd/quakeml", "eewd/status"]
    topics += ["eewd-drill/alerts", "eewd-replay/alerts"]
    waveforms = ["eewd/waveforms/sensor1/z", "eewd/waveforms/school/z"]

    async def scenario():
        async with connect(installed.mqtt()) as daemon:
            await daemon.subscribe("eewd/waveforms/#", 1)
            for user in ("school", "eewd", "sensor1"):
                with installed.client(user) as client:
                    for topic in topics + waveforms[::-1]:
                        client.publish(topic, user, acknowledged=True)
            first = await anext(daemon.messages)
            return first.topic.value, first.payload

    with installed.client("school") as listener, installed.client("eewd") as last:
        assert asyncio.run(scenario()) == (waveforms[0], b"sensor1")
        last.publish("eewd/events/last", '{"last": true}')
        listener.wait("eewd/events/last")
        assert [(m.topic, m.payload) for m in listener.heard[:-1]] == [(topic, b"eewd") for topic in topics]


def test_a_wrong_login_or_an_untrusted_broker_is_named(installed, tmp_path):
    installed.start()
    (tmp_path / "wrong").write_text("hunter2")
    (tmp_path / "notepad").write_bytes(f"{installed.password}\r\n".encode("utf-16"))
    assert problem_of(installed.mqtt()) is problem_of(installed.mqtt(password_file=tmp_path / "notepad")) is None
    for changes, cause in (
        ({"password_file": tmp_path / "wrong"}, "refuses the login"),
        ({"password_file": tmp_path / "hunter2"}, "password file does not exist"),
        ({"user": None, "password_file": None}, "refuses the login"),
        ({"ca_file": None}, "not trusted"),
        ({"ca_file": tmp_path / "wrong"}, "holds no certificate"),
        ({"certificate_file": installed.certificate}, "must match"),
        ({"port": installed.plain_port}, "TLS did not start"),
    ):
        problem = problem_of(installed.mqtt(**changes))
        assert cause in problem
        assert "hunter2" not in problem


def test_a_trusted_certificate_of_another_name_is_refused(installed, tmp_path):
    for made, used in zip(self_signed(tmp_path, "other"), ("certificate.pem", "key.pem"), strict=True):
        made.replace(installed.files / used)
    installed.start()
    assert "mismatch" in problem_of(installed.mqtt())


def test_a_client_certificate_logs_in(installed, tmp_path):
    certificate, key = self_signed(tmp_path, "eewd")
    (installed.files / "clients-ca.pem").write_bytes(certificate.read_bytes())
    installed.start(by_certificate=True)
    assert problem_of(installed.mqtt(user=None, password_file=None, certificate_file=certificate, key_file=key)) is None
    assert "certificate" in problem_of(installed.mqtt())


def test_an_alert_over_tls_from_end_to_end_shows_no_secret(installed, tmp_path, quake, start_daemon):
    installed.start()
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(installed.certificate, installed.files / "key.pem")
    with ExitStack() as stack:
        server = stack.enter_context(closing(ServerThread(tls)))
        school, sensor = (stack.enter_context(installed.client(user)) for user in ("school", "sensor1"))
        secure = f'tls = true\nca_file = "{installed.certificate}"\nhost = "127.0.0.1"'
        login = f'user = "eewd"\npassword_file = "{installed.password_file}"'
        daemon = start_daemon(
            f"min_stations = 3\n[mqtt]\nport = {installed.broker.port}\n{secure}\n{login}\n"
            f'[[seedlink]]\nport = {server.port}\n{secure}\nstations = ["CI.CCC", "CI.CLC"]'
        )
        wait_for(lambda: daemon.metric("eewd_link_up", link="seedlink"))
        quake.date(origin_ago_s=UNTIL_S)
        server.send(quake.packets)
        send(sensor, [packet for packet in quake.packets if "TOW2" in packet.channel_id], "eewd/waveforms/sensor1")
        school.wait("eewd/alerts")
        shown = [daemon.get(path)[1] for path in ("/", "/healthz", "/metrics")]
        assert daemon.stop() == 0
        school.wait("eewd/alerts", status="final")
    shown += [daemon.log, *(message.payload.decode() for message in school.heard)]
    shown += [path.read_text("latin-1") for path in (tmp_path / "state").rglob("*") if path.is_file()]
    assert not [text for text in shown if installed.password in text]
