"""The install scripts in a scratch root. Python, apt-get and systemctl are stand-ins that note what they are asked."""

import os
import subprocess

import pytest

from tests.support.programs import program
from tests.support.records import ROOT

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="the scripts give files to another user")

# It fails, with the words of pip, when a line of `fails` begins its command.
STAND_IN = """#!/bin/sh
said="${0##*/} $*"
echo "$said" >>"$NOTES/calls"
case $said in
"systemctl is-active"*) grep -qxF "$3" "$NOTES/active"; exit ;;
"python -m venv"*)
    mkdir "$3/bin" && touch "$3/pyvenv.cfg"
    for name in python pip eewd; do cp "$0" "$3/bin/$name"; done ;;
esac
if echo "$said" | grep -qf "$NOTES/fails"; then echo "No matching distribution found" >&2; exit 1; fi
"""


class Host:
    def __init__(self, folder):
        self.root, self._notes = folder / "a root", folder
        (self.root / "etc").mkdir(parents=True)
        for name in ("python", "apt-get", "systemctl"):
            (folder / name).write_text(STAND_IN)
            (folder / name).chmod(0o755)

    def run(self, script, *arguments, active=(), fails=()):
        for name, lines in (("calls", ()), ("active", active), ("fails", fails)):
            (self._notes / name).write_text("".join(f"{line}\n" for line in lines))
        names = {"PYTHON": "python", "APT_GET": "apt-get", "SYSTEMCTL": "systemctl", "NOTES": ""}
        variables = {key: str(self._notes / name) for key, name in names.items()} | {"DESTDIR": str(self.root)}
        command = [ROOT / "deploy" / script, *arguments]
        result = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=False)
        self.calls = (self._notes / "calls").read_text()
        return result

    def files(self):
        paths = (path for path in self.root.rglob("*") if path.is_symlink() or path.is_file())
        return {
            str(path.relative_to(self.root)): os.readlink(path)
            if path.is_symlink()
            else (path.read_bytes(), path.stat().st_mode)
            for path in paths
        }

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)


@pytest.fixture
def host(tmp_path):
    for name in ("systemd-sysusers", "mosquitto_passwd", "openssl"):
        program(name)
    return Host(tmp_path)


@pytest.fixture
def installed(host):
    assert "eewd is installed" in host.run("install").stdout
    host.write("etc/eewd/eewd.toml", "mine")
    host.write("etc/mosquitto/mosquitto.conf", "persistence true\n#listener 1883\ninclude_dir /etc/mosquitto/conf.d\n")
    return host


@pytest.mark.parametrize("wheels", [True, False])
def test_a_compiler_is_brought_only_where_a_wheel_is_missing(host, wheels):
    assert host.run("install", fails=() if wheels else ["^pip.*--only-binary"]).returncode == 0
    assert ("build-essential" in host.calls, host.calls.count("pip install")) == ((False, 1) if wheels else (True, 2))
    assert (host.root / "opt/eewd/bin/eewd").exists()


@pytest.mark.parametrize(
    ("fails", "words"),
    [("^python -c", "older than 3.11"), ("^pip", "could not be fetched or compiled"), ("^python -I", "does not start")],
)
def test_a_first_install_that_fails_leaves_no_file(host, fails, words):
    result = host.run("install", fails=[fails])
    assert (result.returncode, words in result.stderr, host.files()) == (1, True, {})
    assert ("apt-get" in host.calls) == ("older" not in words)


def test_installing_twice_changes_only_the_version_and_keeps_the_config(installed):
    def outside_opt():
        return {name: content for name, content in installed.files().items() if not name.startswith("opt/")}

    root, before = installed.root, outside_opt()
    assert installed.run("install").returncode == 0
    assert outside_opt() == before
    account = next(line for line in (root / "etc/passwd").read_text().splitlines() if line.startswith("eewd:"))
    owners = (root / "var/lib/eewd").stat().st_uid, (root / "etc/eewd/eewd.toml").stat().st_gid
    assert list(map(str, owners)) == account.split(":")[2:4]
    assert (root / "etc/eewd").stat().st_mode & 0o007 == 0
    for unit in (ROOT / "deploy").glob("*.service"):
        assert (root / "etc/systemd/system" / unit.name).read_text() == unit.read_text()


def test_a_folder_that_is_anothers_is_left_alone(host):
    host.write("opt/eewd/README.md", "a checkout")
    assert "did not make it" in host.run("install").stderr
    assert host.run("uninstall").returncode == 0
    assert list(host.files()) == ["opt/eewd/README.md"]


@pytest.mark.parametrize(("fails", "restarts"), [("^pip", 0), ("^eewd check", 0), ("^systemctl restart", 2)])
def test_an_upgrade_that_fails_leaves_the_version_before(installed, fails, restarts):
    installed.write("etc/systemd/system/eewd.service", "the unit before")
    before = installed.files()
    assert installed.run("install", active=["eewd"], fails=[fails]).returncode == 1
    assert installed.files() == before
    assert installed.calls.count("systemctl restart eewd") == restarts


def test_the_journal_is_stepped_back_while_no_daemon_runs_and_a_service_that_stays_down_is_told(installed):
    result = installed.run("install", active=["eewd"], fails=["^systemctl restart"])
    assert installed.calls.splitlines()[-4:] == [
        "systemctl stop eewd",
        f"python -I -m eewd.cli.step_back {installed.root}/etc/eewd/eewd.toml",
        "systemctl daemon-reload",
        "systemctl restart eewd",
    ]
    assert "does not start either" in result.stderr


def test_upgrades_keep_one_version_before_and_any_that_a_stage_may_run(host):
    host.write("opt/eewd/pyvenv.cfg", "as the first releases were installed")
    versions = host.root / "opt/eewd-versions"
    assert "upgraded and running" in host.run("install", active=["eewd"]).stdout
    assert "one at a time" in host.run("install", active=["eewd@*"]).stdout
    assert (len(list(versions.iterdir())), (versions / "first/pyvenv.cfg").exists()) == (3, True)
    before = (host.root / "opt/eewd").resolve()
    host.run("install")
    assert set(versions.iterdir()) == {before, (host.root / "opt/eewd").resolve()}


@pytest.mark.parametrize(
    ("name", "text", "active"),
    [
        ("conf.d/home.conf", "password_file /etc/mosquitto/passwd\n", ()),
        ("conf.d/home.conf", "  listener 1883\nallow_anonymous true\n", ()),
        ("mosquitto.conf", "acl_file\t/etc/mosquitto/acl\ninclude_dir /etc/mosquitto/conf.d\n", ()),
        ("mosquitto.conf", "persistence true\n", ()),
        ("conf.d/README", "listener ", ["mosquitto"]),
    ],
)
def test_a_broker_that_is_anothers_is_left_alone(installed, name, text, active):
    installed.write(f"etc/mosquitto/{name}", text)
    before = installed.files()
    assert "To use that broker" in installed.run("install-broker", "broker.example.org", active=active).stderr
    assert (installed.files(), installed.calls) == (before, "systemctl is-active --quiet mosquitto\n")


def test_a_broker_that_does_not_start_is_put_back(installed):
    before = installed.files()
    assert "did not start" in installed.run("install-broker", "broker.example.org", fails=["restart"]).stderr
    assert installed.files() == before
    assert installed.calls.endswith("systemctl stop mosquitto\n")


def test_its_own_broker_keeps_its_clients_when_it_is_run_again(installed):
    installed.run("install-broker", "broker.example.org")
    assert installed.run("install-broker", "broker.example.org", active=["mosquitto"]).returncode == 0
    assert "systemctl reload-or-restart mosquitto" in installed.calls


def test_uninstalling_keeps_the_operators_files_until_they_are_purged(installed):
    installed.run("install-broker", "broker.example.org")
    installed.write("var/lib/eewd/journal.jsonl", "{}")
    installed.write("etc/systemd/system/multi-user.target.wants/eewd@station-1.service", "")
    assert installed.run("uninstall").returncode == 0
    assert installed.calls.splitlines() == [
        f"systemctl {words}"
        for words in ("stop eewd eewd@*", "stop eewd-subscribe", "daemon-reload", "try-restart mosquitto")
    ]
    folders = {os.path.dirname(name) for name in installed.files() if "eewd" in name}
    assert folders == {"etc/eewd", "etc/mosquitto/eewd", "etc/sysusers.d", "var/lib/eewd"}
    assert installed.run("uninstall", "--purge").returncode == 0
    assert not [name for name in installed.files() if "eewd" in name]
    assert "eewd" not in (installed.root / "etc/passwd").read_text()
    assert "etc/mosquitto/mosquitto.conf" in installed.files()
