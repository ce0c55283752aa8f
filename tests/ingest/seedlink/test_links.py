"""Large requests, backlogs and logins, from the config's table to the server."""

import asyncio
import contextlib

import pytest

from eewd.config.credentials import seedlink_login
from eewd.config.model import SeedLink
from eewd.core.errors import InputError
from eewd.core.times import SECOND_NS
from eewd.ingest.seedlink.links import SeedLinks
from tests.ingest.records import T0_NS, contents, miniseed, noise
from tests.ingest.seedlink.rig import CHANNELS, Mock, both_versions, in_event_loop, linked, says, served, until


@contextlib.asynccontextmanager
async def configured(port, channel_ids=CHANNELS, since_ns=None, **keys):
    packets, server = [], SeedLink(host="127.0.0.1", port=port, **keys)
    links = SeedLinks(packets.append, lambda reason: None)
    links.use([server], frozenset(channel_ids), since_ns)
    try:
        yield links.clients[server.address], packets
    finally:
        await links.close()


@both_versions
@in_event_loop
async def test_a_backlog_runs_on_into_live_data_and_is_asked_for_once(version):
    async with served(v3_only=version == 3) as server:
        server.publish(*(miniseed(noise(channel_id, second)) for second in range(5) for channel_id in CHANNELS[:2]))
        async with configured(server.port, since_ns=T0_NS + 3 * SECOND_NS) as (_, packets):
            await until(lambda: len(packets) == 4)
            await server.close()
            await server.start(server.port)
            await server.wait_for_client()
            server.publish(miniseed(noise(start_s=5)))
            await until(lambda: packets[-1].start_ns == T0_NS + 5 * SECOND_NS)
    backlog = [noise(channel_id, second) for second in (3, 4) for channel_id in CHANNELS[:2]]
    assert contents(packets) == contents([*backlog, noise(start_s=5)])


@both_versions
@pytest.mark.parametrize("refusal", ["at once", "after END", "by ending"])
@in_event_loop
async def test_a_refused_backlog_gives_way_to_live_data(version, refusal):
    def backlog(commands):
        return any(command.startswith(("TIME", "DATA ALL")) for command in commands)

    async with Mock(version, {}) as mock:
        if refusal == "at once":
            mock.replies = dict.fromkeys(("TIME", "DATA ALL"), b"ERROR UNSUPPORTED\r\n")
        else:
            ending = b"END" if refusal == "by ending" else b"ERROR\r\n"
            mock.replies = {"END": lambda commands: ending if backlog(commands) else mock.frame(1)}
        async with configured(mock.port, since_ns=T0_NS) as (link, packets):
            await until(lambda: packets)
            assert ([backlog(commands) for commands in mock.sessions], link.problem) == ([True, False], None)


@both_versions
@in_event_loop
async def test_every_station_of_a_large_request_is_heard(version):
    channel_ids = [f"XX.S{number}..H{sensor}Z" for number in range(600) for sensor in "HN"]
    async with served(v3_only=version == 3) as server, configured(server.port, channel_ids) as (link, packets):
        await until(lambda: sum(client.streaming for client in server._clients) == 2)
        selectors = [sum(len(each.selectors) for each in client.subscriptions.values()) for client in server._clients]
        server.publish(*(miniseed(noise(channel_id, count=10)) for channel_id in channel_ids))
        await until(lambda: len(packets) == len(channel_ids))
        assert (selectors, link.connected, link.problem) == ([600, 600], True, None)
        assert {packet.channel_id for packet in packets} == set(channel_ids)
        await server.close()
        await until(says(link, "Of the 2 connections to it, 2 had a problem"))


@in_event_loop
async def test_a_server_that_loses_commands_that_run_ahead_is_asked_in_turn(tune):
    async def first_of_each_read(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            while piece := await reader.read(4096):
                replies = {b"HELLO": b"SeedLink v3.0\r\nlogger\r\n", b"END": b"SL000001" + miniseed(noise())}
                writer.write(replies.get(piece.split()[0], b"OK\r\n"))

    tune(reply=0.3)
    listener = await asyncio.start_server(first_of_each_read, "127.0.0.1", 0)
    with contextlib.closing(listener):
        async with linked(listener.sockets[0].getsockname()[1]) as client:
            await until(lambda: client.packets and client.problem is None)


def wanting_login(mock, login):
    def end(commands):
        return mock.frame(1) if login in commands else b"ERROR AUTH Authentication required for streaming\r\n"

    return {login: b"OK\r\n", "AUTH": b"ERROR AUTH Authentication failed\r\n", "END": end}


@pytest.mark.parametrize(
    ("keys", "login"), [(("user", "password_file"), "AUTH USERPASS ana right"), (("token_file",), "AUTH JWT right")]
)
@in_event_loop
async def test_a_wrong_secret_is_named_and_its_file_is_read_again(tmp_path, caplog, keys, login):
    secret = tmp_path / "secret"
    secret.write_text("hunter2\n")
    async with Mock(4, {}) as mock:
        mock.replies = wanting_login(mock, login)
        async with configured(mock.port, **{key: "ana" if key == "user" else secret for key in keys}) as (
            link,
            packets,
        ):
            await until(says(link, "refused the login (ERROR AUTH Authentication failed). Check `user`"))
            secret.unlink()
            await until(says(link, "cannot be given a login"))
            secret.write_text("right\r\n  \r\n")
            await until(lambda: packets and link.problem is None)
    assert mock.sessions[-1][:3] == ["HELLO", "SLPROTO 4.0", login]
    assert "hunter2" not in caplog.text


@in_event_loop
async def test_a_server_that_wants_a_login_says_so():
    async with Mock(4, {}) as mock, configured(mock.port) as (link, _):
        mock.replies = wanting_login(mock, "AUTH JWT right")
        await until(says(link, "(ERROR AUTH Authentication required for streaming). Check `user`"))


@pytest.mark.parametrize(
    ("version", "reply", "words"),
    [
        (3, b"", "only version 3"),
        (4, b"ERROR UNSUPPORTED Unrecognized command: AUTH USERPASS ana hunte\r\n", "Unrecognized command"),
        (4, b"", "did not answer AUTH in"),
    ],
)
@in_event_loop
async def test_a_server_without_logins_is_named_and_the_secret_is_never_shown(tune, caplog, version, reply, words):
    tune(reply=0.3)
    async with (
        Mock(version, {"AUTH": reply}) as mock,
        linked(mock.port, login=lambda: "USERPASS ana hunter2") as client,
    ):
        await until(says(client, words))
        if "answer" not in words:
            await until(lambda: client.packets)  # of the stations that are open to all
        assert "hunte" not in client.problem + caplog.text


@pytest.mark.parametrize(
    "keys",
    [{"user": "ana"}, {"user": "a b", "password_file": "p"}, {"user": "a", "password_file": "p", "token_file": "t"}],
)
def test_half_a_login_is_refused(keys):
    with pytest.raises(ValueError, match="`user`"):
        SeedLink(host="127.0.0.1", **keys)


def test_a_password_that_seedlink_cannot_carry_is_refused(tmp_path):
    (tmp_path / "password").write_text("two words\n")
    with pytest.raises(InputError, match="has a space in it"):
        seedlink_login(SeedLink(host="127.0.0.1", user="ana", password_file=tmp_path / "password"))


@both_versions
@in_event_loop
async def test_a_station_code_may_hold_an_underscore(version):
    async with served(v3_only=version == 3) as server, configured(server.port, ["XX.A_B..HHZ"]) as (_, packets):
        await server.wait_for_client()
        server.publish(miniseed(noise("XX.A_B..HHZ")))
        await until(lambda: packets)
    assert contents(packets) == contents([noise("XX.A_B..HHZ")])
