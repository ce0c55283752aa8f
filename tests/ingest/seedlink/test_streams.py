import pytest

from eewd.config.model import SeedLink
from eewd.core.times import to_ns
from eewd.ingest.seedlink.connection import LinkFailure
from eewd.ingest.seedlink.protocol import V4_HEADER
from eewd.ingest.seedlink.streams import list_streams
from tests.ingest.records import T0_NS
from tests.ingest.seedlink.rig import Mock, both_versions, in_event_loop, transcript


@pytest.mark.parametrize(("version", "stations"), [(3, ["S001", "S002"]), (4, ["S001"])])
@in_event_loop
async def test_a_real_ringservers_list(shared, version, stations):
    turns = transcript(shared, f"v{version}-info")
    asked = next(index for index, (_, sent) in enumerate(turns) if sent.startswith(b"INFO STREAMS"))
    async with Mock(version, {"INFO": turns[asked + 1][1]}) as mock:
        listed = await list_streams(SeedLink(host="127.0.0.1", port=mock.port))
    assert listed == {f"XX.{station}.00.HH{axis}": T0_NS + to_ns(4.99) for station in stations for axis in "NZ"}


@both_versions
@in_event_loop
async def test_a_list_that_cannot_be_read_is_the_servers_failure(version):
    reply = b"SLINFO  " + bytes(512) if version == 3 else V4_HEADER.pack(b"SE", b"JI", 3, 0, 0) + b"[1]"
    async with Mock(version, {"INFO": reply}) as mock:
        with pytest.raises(LinkFailure, match="a list of streams that cannot be read"):
            await list_streams(SeedLink(host="127.0.0.1", port=mock.port))
