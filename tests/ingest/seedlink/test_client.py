"""The client against our server and against servers that misbehave, all on loopback."""

import asyncio
import contextlib
import functools
import shutil
import socket
import ssl
import subprocess

import pytest
from obspy.clients.seedlink.easyseedlink import EasySeedLinkClient

from eewd.ingest.seedlink import client as client_module
from eewd.ingest.seedlink.client import SeedLinkClient
from eewd.ingest.seedlink.protocol import V4_HEADER
from eewd.ingest.seedlink.server import SeedLinkServer
from tests.ingest.records import contents, miniseed, noise

CHANNELS = ["XX.A.00.HHZ", "XX.B..HHZ", "XX.C..HHZ"]
SOON = 0.05
both_versions = pytest.mark.parametrize("version", [3, 4])


def in_event_loop(test):
    @functools.wraps(test)
    def run(**arguments):
        asyncio.run(asyncio.wait_for(test(**arguments), 20))

    return run


@pytest.fixture(autouse=True)
def tune(monkeypatch):
    """Each test shortens only the deadline that it waits for, so a slow machine trips no other."""

    def tune(**seconds):
        for name, value in seconds.items():
            monkeypatch.setattr(client_module, f"{name.upper()}_SECONDS", value)

    tune(first_retry=0.005, longest_retry=0.02)
    return tune


async def until(condition):
    while not condition():  # noqa: ASYNC110 (the client's state is plain attributes)
        await asyncio.sleep(0.002)


@contextlib.asynccontextmanager
async def linked(port, on_packet=None, **options):
    packets, refusals = [], []
    client = SeedLinkClient("127.0.0.1", port, CHANNELS, on_packet or packets.append, refusals.append, **options)
    client.packets, client.refusals = packets, refusals
    task = asyncio.create_task(client.run())
    try:
        yield client
    finally:
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        assert not client.connected


@contextlib.asynccontextmanager
async def served(**options):
    server = SeedLinkServer(**options)
    await server.start()
    try:
        yield server
    finally:
        await server.close()


class Mock:
    """Agrees to everything, except where `replies` has bytes for the start of a command. CLOSE ends those bytes."""

    CLOSE = b"<close>"

    def __init__(self, version, replies):
        self.version, self.replies, self.sessions, self._writers = version, replies, [], []

    def frame(self, sequence, record=None):
        record = record or miniseed(noise(start_s=sequence))
        header = b"SL%06X" % sequence if self.version == 3 else V4_HEADER.pack(b"SE", b"2D", len(record), sequence, 0)
        return header + record

    async def __aenter__(self):
        self._listener = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.port = self._listener.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._listener.close()
        for writer in self._writers:
            writer.transport.abort()

    async def _serve(self, reader, writer):
        self._writers.append(writer)
        self.sessions.append(commands := [])
        usual = {
            "HELLO": f"SeedLink v{self.version}.0 (mock) :: SLPROTO:{self.version}.0\r\nSED\r\n".encode(),
            "END": self.frame(1),
            "INFO": V4_HEADER.pack(b"SE", b"JI", 2, 0, 0) + b"{}" if self.version == 4 else b"ERROR\r\n",
            "": b"OK\r\n",
        }
        with contextlib.suppress(OSError, asyncio.CancelledError):
            while command := (await reader.readline()).decode().strip():
                commands.append(command)
                choices = (*self.replies.items(), *usual.items())
                reply = next(reply for start, reply in choices if command.startswith(start))
                reply = reply(commands) if callable(reply) else reply
                writer.write(reply.removesuffix(self.CLOSE))
                if reply.endswith(self.CLOSE):
                    break
        writer.close()


def says(client, words):
    return lambda: words in (client.problem or "")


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
