"""The client against our server and against servers that misbehave, all on loopback."""

import asyncio
import contextlib
import shutil
import socket
import ssl
import subprocess

import pytest
from obspy.clients.seedlink.easyseedlink import EasySeedLinkClient

from tests.ingest.records import contents, miniseed, noise
from tests.ingest.seedlink.rig import CHANNELS, SOON, Mock, both_versions, in_event_loop, linked, says, served, until


@both_versions
@in_event_loop
async def test_what_was_asked_for_arrives_whatever_its_record_length(version):
    forms = [(2, 128), (2, 256), (3, 512), (2, 512), (2, 4096)]
    sent = [noise(CHANNELS[index % 3], index, count=20) for index in range(len(forms))]
    async with served(v3_only=version == 3) as server, linked(server.port) as client:
        await server.wait_for_client()
        for packet, (record_version, record_bytes) in zip(sent, forms, strict=True):
            for other in ("XX.A.00.HHN", "XX.A.10.HHZ", "XX.D..HHZ"):
                server.publish(miniseed(noise(other)))
            server.publish(miniseed(packet, version=record_version, record_bytes=record_bytes))
        await until(lambda: len(client.packets) == len(sent))
        assert contents(client.packets) == contents(sent)
        assert (client.connected, client.problem, client.refusals) == (True, None, [])


@both_versions
@pytest.mark.parametrize(("resume_seconds", "delivered"), [(30, [0, 1, 2]), (0, [0, 2])])
@in_event_loop
async def test_a_restart_is_resumed_only_after_a_short_outage(tune, version, resume_seconds, delivered):
    tune(resume=resume_seconds)
    async with served(v3_only=version == 3) as server, linked(server.port) as client:
        await server.wait_for_client()
        server.publish(miniseed(noise(start_s=0)))
        await server.close()
        await until(says(client, "Connection refused. Check the host"))
        assert not client.connected
        server.publish(miniseed(noise(start_s=1)))
        await server.start(server.port)
        await server.wait_for_client()
        server.publish(miniseed(noise(start_s=2)))
        await until(lambda: len(client.packets) == len(delivered))
        assert contents(client.packets) == contents(noise(start_s=second) for second in delivered)
        assert client.problem is None


@both_versions
@pytest.mark.parametrize(
    ("replies", "deadlines", "problem"),
    [
        ({"HELLO": b""}, {"reply": SOON}, "did not answer HELLO"),
        ({"STATION": b"O", "SELECT": b"", "DATA": b""}, {"reply": SOON}, "did not answer STATION"),
        ({"HELLO": b"HTTP/1.1 400 Bad Request\r\n"}, {}, "Check that the port is SeedLink's"),
        ({"SELECT": Mock.CLOSE}, {}, "127.0.0.1"),
        ({"STATION": b"ERROR\rno such station\r\n"}, {}, "refused 3 of 3 stations, XX.A, XX.B, XX.C (ERROR no such"),
        ({"END": b"", "INFO": b""}, {"silence": SOON}, "asked for XX.A.00.HHZ, XX.B..HHZ, XX.C..HHZ, and went silent"),
        ({"END": b"SL000001" + miniseed(noise())[:99]}, {"silence": SOON, "keepalive": 0.001}, "went silent"),
        ({"END": b"SL000001" + miniseed(noise())[:99] + Mock.CLOSE}, {}, "closed the connection while sending data"),
        ({"END": b"END"}, {}, "ended the transfer"),
        (
            {"END": b"ERROR INTERNAL cannot compile matches\r\n" + Mock.CLOSE},
            {},
            "(ERROR INTERNAL cannot compile matches)",
        ),
        (
            {"END": b"", "INFO": b"ERROR\rring is full\r\n" + Mock.CLOSE},
            {"keepalive": 0.01},
            'said "ERROR ring is full"',
        ),
        ({"HELLO": b"ERROR too many SeedLink clients\r\n"}, {}, "too many SeedLink clients"),
        ({"END": b"garbage"}, {}, "where a packet should begin"),
        ({"END": b""}, {"keepalive": 0.01, "no_data": SOON}, "no usable data for XX.A.00.HHZ, XX.B..HHZ, XX.C..HHZ"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
@in_event_loop
async def test_a_failing_server_is_named_and_used_again_once_it_mends(tune, version, replies, deadlines, problem):
    tune(**deadlines, no_data_reconnect=SOON)
    async with Mock(version, replies) as mock, linked(mock.port) as client:
        await until(says(client, problem))
        assert f"127.0.0.1:{mock.port}" in client.problem
        assert (client.packets, client.refusals) == ([], [])
        mock.replies = {}
        await until(lambda: client.packets and client.connected and client.problem is None)


@in_event_loop
async def test_a_connection_that_never_completes_has_a_deadline(tune):
    tune(connect=SOON)
    with socket.create_server(("127.0.0.1", 0)) as deaf:  # it never answers the TLS greeting
        async with linked(deaf.getsockname()[1], tls=ssl.create_default_context()) as client:
            await until(says(client, "took no connection"))


@both_versions
@in_event_loop
async def test_one_refused_station_is_named_and_the_rest_are_used(version):
    refusal = {"STATION B": b"ERROR\r\n", "STATION XX_B": b"ERROR UNAUTHORIZED\r\n"}
    async with Mock(version, refusal) as mock, linked(mock.port) as client:
        await until(lambda: client.packets)
        assert client.connected
        assert "refused 1 of 3 stations, XX.B" in client.problem
        assert len(mock.sessions) == 1


@in_event_loop
async def test_a_server_that_leaves_commands_after_a_refusal_unanswered_is_asked_in_turn(tune):
    def unless_refused(commands):
        return b"" if "STATION XX_B" in commands[-3:] and "STATION XX_C" not in commands else b"OK\r\n"

    tune(reply=0.2)
    replies = {"STATION XX_B": b"ERROR LIMIT\r\n", "SELECT": unless_refused, "DATA": unless_refused}
    async with Mock(4, replies) as mock, linked(mock.port) as client:
        await until(lambda: client.packets and "refused 1 of 3 stations, XX.B" in client.problem)


@both_versions
@pytest.mark.parametrize("reply", [b"ERROR\r\n", b"OK\r\n"])
@in_event_loop
async def test_a_resume_that_is_refused_or_brings_nothing_falls_back_to_live_data(tune, version, reply):
    resume = "DATA 00001B" if version == 3 else "DATA 27"
    tune(keepalive=0.01, no_data=0.2)
    async with Mock(version, {"DATA ": reply}) as mock, linked(mock.port) as client:
        mock.replies["END"] = lambda commands: b"" if resume in commands else mock.frame(26) + Mock.CLOSE
        await until(lambda: len(client.packets) >= 2)
        assert [resume in commands for commands in mock.sessions[:3]] == [False, True, False]


@both_versions
@pytest.mark.parametrize("polling", [False, True])
@in_event_loop
async def test_a_quiet_link_is_nudged_and_kept(tune, version, polling):
    tune(keepalive=100 if polling else 0.005)
    async with Mock(version, {}) as mock, linked(mock.port, poll_seconds=0.005 if polling else None) as client:
        await until(lambda: mock.sessions and mock.sessions[0].count("INFO ID") >= 5)
        assert (len(mock.sessions), len(client.packets), client.problem) == (1, 1, None)


@both_versions
@in_event_loop
async def test_bad_records_and_a_failing_consumer_do_not_cost_the_link(version):
    record, handled = miniseed(noise()), []

    def fail_once(packet):
        handled.append(packet)
        if len(handled) == 1:
            raise ZeroDivisionError

    records = [record[:140] + b"\xa5" * 9 + record[149:], miniseed(noise("ZZ.Z..HHZ")), bytes(512), record, record]
    async with Mock(version, {}) as mock, linked(mock.port, fail_once) as client:
        mock.replies["END"] = b"".join(mock.frame(index, record) for index, record in enumerate(records))
        await until(lambda: len(handled) == 2)
        assert (client.refusals, len(mock.sessions)) == (["corrupt", "unrequested", "malformed"], 1)


@in_event_loop
async def test_a_flood_leaves_other_tasks_their_turn():
    async with Mock(4, {}) as mock, linked(mock.port) as client:
        mock.replies["END"] = mock.frame(1) * 5000
        while (before := len(client.packets)) < 5000:
            await asyncio.sleep(0)
            assert len(client.packets) - before <= 40


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_tls_is_verified(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*request.split(), *names, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    @in_event_loop
    async def connect():
        async with served(tls=context) as server:
            async with linked(server.port, tls=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)) as client:
                await until(says(client, "certificate is not trusted"))
            async with linked(server.port, tls=ssl.create_default_context(cafile=certificate)) as client:
                await server.wait_for_client()
                server.publish(miniseed(noise()))
                await until(lambda: client.packets)

    connect()


@both_versions
@in_event_loop
async def test_obspy_reads_our_server(version):
    traces = []

    class Reader(EasySeedLinkClient):
        def on_data(self, trace):
            traces.append(trace)
            if len(traces) == 2:
                raise EOFError  # its own terminate() never returns

    def read(port):
        reader = Reader(f"127.0.0.1:{port}", autoconnect=False)
        reader.conn.timeout = 10
        reader.connect()
        reader.select_stream("XX", "A", "HH?")
        with contextlib.closing(reader), pytest.raises(EOFError):
            reader.run()

    async with served(v3_only=version == 3) as server:
        reading = asyncio.create_task(asyncio.to_thread(read, server.port))
        await server.wait_for_client()
        sent = [noise(start_s=second, seed=second) for second in range(2)]
        for packet in (noise("XX.B..HHZ"), *sent):
            server.publish(miniseed(packet))
        await reading
    assert [(t.id, t.stats.starttime.ns, t.stats.sampling_rate, t.data.tolist()) for t in traces] == contents(sent)
