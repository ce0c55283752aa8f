import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eewd.ingest.seedlink.handshake import MOST_SELECTORS, greet, request_streams, split_request
from eewd.ingest.seedlink.protocol import V4_HEADER, Data, End, ErrorReply, InfoFrame, Parser, ProtocolError
from eewd.ingest.waveforms.miniseed import decode_miniseed, encode_miniseed
from tests.ingest.records import T0_NS, noise
from tests.ingest.seedlink.rig import transcript

TRANSCRIPTS = {  # the data packets' sequence numbers, and how many replies to INFO there are
    "v3-live": ([9, 11, 12], 1),
    "v4-live": ([13, 15, 16], 1),
    "v3-resume": ([13, 15], 0),
    "v4-resume": ([13, 15], 0),
    "v4-resume-uneven": ([13, 15], 0),
    "v4-resume-unknown-seq": ([17], 0),
    "v3-info": ([], 5),
    "v4-info": ([], 5),
    "v3-errors": ([], 0),
    "v4-errors": ([], 0),
    "v3-fetch": ([17], 0),
    "v3-mseed3": ([21, 22], 0),
    "v4-fetch-mseed3": ([21, 22], 0),
    "v4-data-all": ([], 0),
    "v4-time-window": ([13, 17], 0),
}
RECORDS = [
    encode_miniseed(noise(count=20), version=version, record_bytes=record_bytes)[0]
    for version, record_bytes in ((2, 128), (2, 256), (3, 512), (2, 512), (2, 4096))
]
V3_STREAM = b"".join(b"SL%06X" % sequence + record for sequence, record in enumerate(RECORDS))
V4_STREAM = b"".join(V4_HEADER.pack(b"SE", b"2D", len(r), n, 4) + b"XX_A" + r for n, r in enumerate(RECORDS))


def parse(stream, next_size, line_count=0):
    parser, events, position = Parser(), [], 0
    while position < len(stream):
        size = next_size()
        parser.feed(stream[position : position + size])
        position += size
        try:
            while (event := parser.next_line() if len(events) < line_count else parser.next_frame()) is not None:
                events.append(event)
        except ProtocolError:
            return [*events, ProtocolError]
    return events


def shake_hands(channel_ids, last_sequences, answer, **options):
    def handshake():
        greeting = yield from greet()
        return (yield from request_streams(channel_ids, greeting.version, last_sequences, **options))

    steps, sent, round_trips = handshake(), [], 0
    exchange, replies = next(steps), []
    while True:
        sent += exchange.commands
        round_trips += bool(exchange.commands and exchange.reply_count)
        replies += [line for command in exchange.commands for line in answer(command)]
        due, replies = replies[: exchange.reply_count], replies[exchange.reply_count :]
        try:
            exchange = steps.send(due)
        except StopIteration as finished:
            return sent, round_trips, finished.value


def agreeable(greeting):
    return lambda command: [greeting, "SED"] if command == "HELLO" else ["OK"]


@pytest.mark.parametrize("name", TRANSCRIPTS)
def test_ringserver_whole_byte_by_byte_and_in_random_pieces(shared, name):
    stream = (shared / "seedlink-transcripts" / f"{name}.server.bin").read_bytes()
    commands = [sent for side, sent in transcript(shared, name) if side == "C"]
    ending = next(index for index, sent in enumerate(commands) if sent.startswith((b"END", b"INFO", b"BYE")))
    line_count, pieces = ending + 1, random.Random(0)
    events = parse(stream, lambda: len(stream), line_count)
    assert events == parse(stream, lambda: 1, line_count) == parse(stream, lambda: pieces.randint(1, 99), line_count)
    assert events[1] == "eewd test"
    assert all(line.startswith(("OK", "ERROR")) for line in events[2:line_count])
    data = [event for event in events if isinstance(event, Data)]
    assert (
        [frame.sequence for frame in data],
        sum(isinstance(e, InfoFrame | ErrorReply) for e in events),
    ) == TRANSCRIPTS[name]
    assert isinstance(events[-1], End) == stream.endswith(b"END")
    for frame in data:
        (packet,) = decode_miniseed(frame.record)
        first = (packet.start_ns - T0_NS) // 10_000_000
        assert packet.counts.tolist() == [(first + k) * 37 % 201 - 100 for k in range(100)]


def test_records_of_every_length_are_framed_on_one_link():
    expected = [Data(sequence, record) for sequence, record in enumerate(RECORDS)]
    assert parse(V3_STREAM + b"SL00", lambda: 7) == parse(V4_STREAM + b"SE2", lambda: 7) == expected


@pytest.mark.parametrize(
    "stream",
    [
        b"HTTP/1.1 400",
        b"SLnothex" + RECORDS[0],
        V4_HEADER.pack(b"SE", b"2D", 2**32 - 1, 1, 0),
        b"SL000001MS\x03" + b"\xff" * 40,
        b"ERROR" + b" " * 5000,
    ],
    ids=lambda stream: str(stream[:8]),
)
def test_lost_framing_and_endless_frames_fail_at_once(stream):
    assert parse(stream, lambda: 10) == [ProtocolError]


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.sampled_from([V3_STREAM[:1300], V4_STREAM[:1300], b"ERROR\rwhy\r\nEND", b""]),
    st.lists(st.tuples(st.integers(0, 70) | st.integers(0, 1300), st.binary(max_size=6)), max_size=4),
    st.integers(1, 200),
    st.integers(0, 1),
)
def test_damaged_streams_parse_the_same_however_they_are_split(stream, damage, size, line_count):
    for offset, replacement in damage:
        stream = stream[:offset] + replacement + stream[offset + len(replacement) :]
    whole, split = parse(stream, lambda: len(stream), line_count), parse(stream, lambda: size, line_count)
    assert [(type(event), event) for event in whole] == [(type(event), event) for event in split]


def test_each_version_is_asked_in_its_own_words():
    channel_ids = ["XX.A.00.HHZ", "XX.B..HNZ", "XX.B..HNE", "XX.B..HNN"]
    sent, _, _ = shake_hands(channel_ids, {"XX.A": 0xFFFFFF}, agreeable("SeedLink v3.3 (2020.122)"))
    assert sent == ["HELLO", "STATION B XX", "SELECT HN?.D", "DATA", "STATION A XX", "SELECT 00HHZ.D", "DATA 000000"]
    sent, _, _ = shake_hands(channel_ids, {"XX.A": 25}, agreeable("SeedLink v4.0 () :: SLPROTO:4.0"))
    assert sent[1:] == [
        "SLPROTO 4.0",
        "STATION XX_B",
        "SELECT _H_N_?",
        "DATA",
        "STATION XX_A",
        "SELECT 00_H_H_Z",
        "DATA 26",
    ]


@pytest.mark.parametrize("greeting", ["SeedLink v3.3", "SeedLink v4.0 () :: SLPROTO:4.0"])
def test_ten_thousand_channels_take_a_few_round_trips(greeting):
    channel_ids = [f"XX.S{number}..HH{component}" for number in range(3334) for component in "ZNE"]
    sent, round_trips, _ = shake_hands(channel_ids, {}, agreeable(greeting))
    assert sum(command.startswith("STATION") for command in sent) == 3334
    assert round_trips <= 3


def test_a_server_that_takes_neither_version_4_nor_batches_is_asked_one_command_at_a_time():
    def answer(command):
        refused = command in ("SLPROTO 4.0", "BATCH", "STATION S7 XX")
        return ["ERROR"] if refused else agreeable("SeedLink v4.0 () :: SLPROTO:4.0")(command)

    sent, round_trips, outcome = shake_hands(
        [f"XX.S{number}..HHZ" for number in range(60)], {}, answer, run_ahead=False
    )
    assert (outcome.refused, round_trips) == ({"XX.S7": "ERROR"}, len(sent))


@pytest.mark.parametrize(("run_ahead", "refused"), [(True, {"XX.S7": "ERROR no such station"}), (False, {})])
def test_a_small_network_on_version_3_takes_a_few_round_trips(run_ahead, refused):
    def answer(command):
        return ["ERROR no such station"] if command == "STATION S7 XX" else agreeable("SeedLink v3.1 :: CAP")(command)

    channel_ids = [f"XX.S{number}..H{sensor}{axis}" for number in range(49) for sensor in "HN" for axis in "ZNE"]
    sent, round_trips, outcome = shake_hands(channel_ids, {}, answer, run_ahead=run_ahead)
    assert (sent[1], round_trips, outcome.refused) == ("CAPABILITIES EXTREPLY", 3, refused)


@pytest.mark.parametrize(
    ("greeting", "command"),
    [("SeedLink v3.3", "TIME 2026,01,01,00,00,03"), ("SeedLink v4.0 :: SLPROTO:4.0", "DATA ALL 2026-01-01T00:00:03Z")],
)
def test_a_backlog_is_asked_for_from_the_second_before(greeting, command):
    sent, _, _ = shake_hands(["XX.A..HHZ"], {}, agreeable(greeting), since_ns=T0_NS + 3_999_999_999)
    assert sent[-1] == command


@pytest.mark.parametrize(("stations", "connections"), [(1, 1), (400, 1), (401, 2), (600, 2), (5000, 13)])
def test_a_large_request_is_split_by_station(stations, connections):
    channel_ids = [f"XX.S{number}..H{sensor}{axis}" for number in range(stations) for sensor in "HN" for axis in "ZNE"]
    shares = split_request(channel_ids)
    assert len(shares) == connections
    assert sorted(channel_id for share in shares for channel_id in share) == sorted(channel_ids)
    assert all(len(share) % 6 == 0 and len(share) / 3 <= MOST_SELECTORS for share in shares)


def test_the_words_of_an_error_packet_are_kept(shared):
    stream = (shared / "seedlink-transcripts" / "v4-info.server.bin").read_bytes()
    assert parse(stream, lambda: 100, 3)[-1] == ErrorReply("ERROR ARGUMENTS Unrecognized INFO item")
