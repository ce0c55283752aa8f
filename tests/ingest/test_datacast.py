"""Raspberry Shake's datacast, sent over loopback."""

import contextlib
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eewd.config.model import Config, Datacast
from eewd.ingest import datacast
from eewd.ingest.datacast import Datacasts, decode_datagram
from eewd.ingest.refusal import Refused
from tests.ingest.records import contents
from tests.ingest.seedlink.rig import in_event_loop, until
from tests.ingest.shake import DATAGRAM, free_udp_port, send

CODES = {"ENZ": "AM.R1.00.ENZ", "SHZ": "AM.R1.00.SHZ"}
IN_USE = frozenset({"AM.R1.00.ENZ", "AM.R2.00.ENZ"})


@contextlib.asynccontextmanager
async def listening(*tables):
    heard = []
    casts = Datacasts(lambda packet: heard.append(packet.channel_id), heard.append)
    casts.use(tables, IN_USE)
    try:
        yield casts, heard
    finally:
        await casts.close()


def test_a_datagram_begins_at_its_stamp():
    packets = [decode_datagram(DATAGRAM.replace(b"ENZ", code), CODES) for code in (b"ENZ", b"SHZ")]
    assert contents(packets) == [
        (CODES[code], 1_582_315_130_292_000_000, rate_hz, [14168, 14927, -16112])
        for code, rate_hz in (("ENZ", 100), ("SHZ", 50))
    ]


@pytest.mark.parametrize(
    ("datagram", "reason"),
    [
        (b"", "malformed"),
        (b"TERM", "malformed"),
        (DATAGRAM[:-3], "malformed"),
        (b"{'ENZ', 1582315130.292}", "malformed"),
        (b"{'ENZ', 1582315130.292, nan}", "malformed"),
        (b"{'HDF', 1582315130.292, 1}", "unrequested"),
        (b"{'ENZ', 99999999999, 1}", "bad_time"),
        (b"{'ENZ', 1582315130.292" + b", 1" * 5000 + b"}", "too_large"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_each_fault_has_its_reason(datagram, reason):
    with pytest.raises(Refused) as refusal:
        decode_datagram(datagram, CODES)
    assert refusal.value.reason == reason


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(st.integers(0, len(DATAGRAM)), st.binary(max_size=4))
def test_a_damaged_datagram_gives_a_sound_packet_or_a_refusal(offset, damage):
    with contextlib.suppress(Refused):
        packet = decode_datagram(DATAGRAM[:offset] + damage + DATAGRAM[offset + 1 :], CODES)
        assert 0 < packet.start_ns < packet.end_ns < 2**63


@in_event_loop
async def test_shakes_that_share_a_port_are_told_apart_by_their_addresses():
    port = free_udp_port()
    tables = [Datacast(station=f"am.r{number}", port=port, sender=f"127.0.0.{number}") for number in (1, 2)]
    async with listening(*tables) as (casts, heard):
        await until(lambda: casts.ports[f"127.0.0.1:{port}"].connected)
        for number in (2, 3, 1):
            send(port, sender=f"127.0.0.{number}")
        await until(lambda: len(heard) == 3)
        casts.use(tables[1:], IN_USE)
        for number in (1, 2):
            send(port, sender=f"127.0.0.{number}")
        await until(lambda: len(heard) == 5)
    assert heard == ["AM.R2.00.ENZ", "unknown_device", "AM.R1.00.ENZ", "unknown_device", "AM.R2.00.ENZ"]


@in_event_loop
async def test_a_second_sender_is_not_mixed_in_until_the_first_falls_silent(monkeypatch):
    port = free_udp_port()
    async with listening(Datacast(station="AM.R1", port=port)) as (casts, heard):
        await until(lambda: casts.ports[f"127.0.0.1:{port}"].connected)
        send(port, b"junk", "127.0.0.3")
        send(port)
        send(port, sender="127.0.0.2")
        await until(lambda: len(heard) == 3)
        monkeypatch.setattr(datacast, "SENDER_KEPT_S", 0)
        send(port, sender="127.0.0.2")
        await until(lambda: len(heard) == 4)
    assert heard == ["malformed", "AM.R1.00.ENZ", "unknown_device", "AM.R1.00.ENZ"]


@in_event_loop
async def test_a_port_that_is_taken_is_named_and_used_once_it_is_free(monkeypatch):
    monkeypatch.setattr(datacast, "RETRY_S", 0.01)
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        async with listening(Datacast(station="AM.R1", port=other.getsockname()[1])) as (casts, _):
            (port,) = casts.ports.values()
            await until(lambda: "no other program has the port" in (port.problem or ""))
            other.close()
            await until(lambda: port.connected and port.problem is None)
            casts.use([], IN_USE)
            await until(lambda: not port.connected)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ([{"station": "AM.R1"}, {"station": "AM.R2"}], "a `sender` or a `port` of its own"),
        ([{"station": "AM.R1", "sender": "rs.local"}], "an IP address"),
    ],
)
def test_a_config_that_cannot_tell_its_shakes_apart_is_refused(tables, words):
    with pytest.raises(ValueError, match=words):
        Config.model_validate({"datacast": tables})
