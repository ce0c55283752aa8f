"""The real Apprise, in its worker, against servers on loopback."""

import asyncio
import logging
import subprocess
import sys
from contextlib import asynccontextmanager, closing

import pytest
from click.testing import CliRunner

from eewd.cli.main import main
from eewd.config.load import load_config
from eewd.core.tasks import cancel_all
from eewd.mqtt.topics import Topics
from eewd.publish.push.memory import FILE_NAME, PushMemory
from eewd.publish.push.pusher import Pusher
from tests.support.messages import at, event
from tests.support.push import SECRET, PushServer, push_table
from tests.support.sites import site, site_table
from tests.support.waiting import PATIENCE_S, free_port, until

SITES = site_table("School") + site_table("Dam 大坝 <b>")


@pytest.fixture
def server():
    with closing(PushServer()) as server:
        yield server


@pytest.fixture
def other():
    with closing(PushServer()) as server:
        yield server


def config_of(folder, tables):
    (folder / "eewd.toml").write_text(f"{tables}\n{SITES}", "utf-8")
    return load_config(folder / "eewd.toml")


@asynccontextmanager
async def pushing(folder, tables, mode="live", speaks=lambda: True):
    pusher = Pusher(Topics("eewd", mode), lambda: at(6), PushMemory(folder), speaks)
    pusher.use(config_of(folder, tables))
    task = asyncio.create_task(pusher.run())
    try:
        yield pusher
    finally:
        await cancel_all([task])


async def tell(pusher, *messages):
    for message in messages:
        pusher.hear(message)
        await asyncio.wait_for(pusher.flush(), PATIENCE_S)


def test_each_service_gets_its_sites_from_its_level(tmp_path, server, other):
    tables = push_table(tmp_path, server.port, "ntfy", 'sites = ["School"]') * 2
    tables += push_table(tmp_path, other.port, "json", 'level = "strong"')

    async def scenario():
        async with pushing(tmp_path, tables) as pusher:
            await tell(pusher, site("felt"), site("severe", name="Dam 大坝 <b>"), event("a", 2, "cancel", reason="x"))
            assert pusher.snapshot() == ((), 4, 0)

    asyncio.run(scenario())
    assert server.titles == ["Earthquake: light shaking at School", "Earthquake warning cancelled at School"]
    assert server.got[0]["headers"]["Authorization"] == f"Bearer {SECRET}"
    assert other.titles == [
        "Earthquake: severe shaking at Dam 大坝 <b>",
        "Earthquake warning cancelled at Dam 大坝 <b>",
    ]


def test_a_replay_goes_only_where_it_is_asked_for(tmp_path, server, other):
    tables = push_table(tmp_path, server.port, settings='also = ["replay"]')
    tables += push_table(tmp_path, other.port, settings='also = ["drill"]')

    async def scenario():
        async with pushing(tmp_path, tables, "replay") as pusher:
            await tell(pusher, site("strong", mode="replay"))

    asyncio.run(scenario())
    assert (server.titles, other.titles) == (["REPLAY - Earthquake: strong shaking at School"], [])


def test_only_what_surely_did_not_arrive_is_tried_again_and_no_service_waits_for_another(
    tmp_path, server, other, caplog, capfd
):
    caplog.set_level(logging.DEBUG)
    late_port = free_port()
    tables = push_table(tmp_path, server.port) + push_table(tmp_path, late_port) + push_table(tmp_path, other.port)
    server.answering.clear()
    server.statuses, other.statuses = [500], [503]

    async def scenario():
        async with pushing(tmp_path, tables) as pusher:
            pusher.hear(site("strong"))
            await until(lambda: len(other.got) == 2 and "cannot be reached" in str(pusher.snapshot().problems))
            server.answering.set()
            with closing(PushServer(late_port)) as late:
                await tell(pusher, site("strong", 6))
                assert (len(server.got), len(late.got), len(other.got)) == (1, 1, 2)
            return pusher.snapshot()

    snapshot = asyncio.run(scenario())
    (problem,) = snapshot.problems
    assert "table 1 failed" in problem
    assert SECRET not in problem + caplog.text + "".join(capfd.readouterr()) + (tmp_path / FILE_NAME).read_text()


def test_a_push_that_timed_out_is_not_repeated(tmp_path, server):
    server.answering.clear()

    async def scenario():
        async with pushing(tmp_path, push_table(tmp_path, server.port, options="rto=0.2")) as pusher:
            await tell(pusher, site("strong"))
            assert "did not answer in time" in pusher.snapshot().problems[0]

    asyncio.run(scenario())
    assert len(server.got) == 1


@pytest.mark.parametrize("lost", ["the disk", "the memory"])
def test_a_restart_goes_on_where_it_stopped(tmp_path, server, monkeypatch, lost):
    async def run(*messages):
        async with pushing(tmp_path, push_table(tmp_path, server.port)) as pusher:
            await tell(pusher, *messages)
            pusher.stop_hearing()
            await tell(pusher, site("none", 6))

    asyncio.run(run(site("strong")))
    if lost == "the disk":
        (tmp_path / FILE_NAME).write_text("{")
    else:
        monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path / "rebooted"))
    asyncio.run(run(site("strong", 9), site("none", 40)))
    assert server.titles == ["Earthquake: strong shaking at School", "Earthquake warning over at School"]


def test_a_stage_that_takes_over_pushes_only_what_its_peer_did_not(tmp_path, server, broker, client):
    tables = f"[mqtt]\nport = {broker.port}\n[stages]\nstation = 1\nnetwork = 2\n{push_table(tmp_path, server.port)}"
    speaking = []

    async def scenario():
        client.publish("eewd/sites/School", site("strong", 4.9).to_json(), retain=True)
        async with pushing(tmp_path, tables, speaks=lambda: bool(speaking)) as pusher:
            await tell(pusher, site("strong"), site("felt", name="Dam 大坝 <b>"))
            await until(lambda: "School" in PushMemory(tmp_path).recall())
            assert server.got == []
            speaking.append(True)
            await until(lambda: server.got)
            await tell(pusher, site("none", 6))

    asyncio.run(scenario())
    assert server.titles == ["Earthquake: light shaking at Dam 大坝 <b>", "Earthquake warning over at School"]


def test_a_bad_url_is_a_problem_until_a_reload_mends_it(tmp_path, server):
    tables = push_table(tmp_path, server.port)
    (tmp_path / f"json-{server.port}").write_text(f"nonesuch://{SECRET}")

    async def scenario():
        async with pushing(tmp_path, tables) as pusher:
            (problem,) = await until(lambda: pusher.snapshot().problems)
            assert "Apprise cannot use the URL" in problem and SECRET not in problem
            pusher.use(config_of(tmp_path, push_table(tmp_path, server.port)))
            await tell(pusher, site("felt"))
            assert pusher.snapshot() == ((), 1, 0)
            pusher.use(config_of(tmp_path, ""))
            await tell(pusher, site("severe"))

    asyncio.run(scenario())
    assert len(server.got) == 1


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        (f'[[push]]\nurl_file = "json://127.0.0.1/{SECRET}"\n{SITES}', "The URL file does not exist"),
        (f'[[push]]\nurl = "json://127.0.0.1/{SECRET}"\n{SITES}', "`push.url_file` is missing"),
        (f'push = "json://127.0.0.1/{SECRET}"\n{SITES}', "`push`"),
        (f'[[push]]\nurl_file = "bad"\n{SITES}', "Apprise cannot use the URL"),
        (f'[[push]]\nurl_file = "two"\n{SITES}', "alone, on one line"),
        (f'[[push]]\nurl_file = "bad"\nsites = ["school"]\n{SITES}', 'no site is named "school"; the sites are School'),
        ('[[push]]\nurl_file = "bad"', "add a [[sites]] table"),
    ],
)
def test_the_check_names_a_mistake_and_never_the_secret(tmp_path, quake, caplog, settings, cure):
    (tmp_path / "bad").write_text(f"nonesuch://{SECRET}")
    (tmp_path / "two").write_text(f"json://127.0.0.1/{SECRET}\n" * 2)
    (tmp_path / "eewd.toml").write_text(f'stations = "stations.csv"\nstate_dir = "state"\n{settings}', "utf-8")
    result = CliRunner().invoke(main, ["check", "--config", str(tmp_path / "eewd.toml")], catch_exceptions=False)
    assert (result.exit_code, cure in result.stderr) == (1, True), result.stderr
    assert SECRET not in result.output + caplog.text


def test_the_daemon_itself_never_imports_apprise():
    code = "import sys, eewd.publish.outputs; sys.exit('apprise' in sys.modules or 'requests' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
