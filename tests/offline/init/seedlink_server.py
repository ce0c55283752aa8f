"""Our SeedLink server with INFO STREAMS, as the version 4 specification and SeisComP's version 3 have it."""

import asyncio
import json
import threading
import time
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase

import numpy as np
from pymseed import DataEncoding, MS3Record

from eewd.core.packet import Packet
from eewd.core.times import to_ns
from eewd.ingest.seedlink.protocol import V4_HEADER
from eewd.ingest.seedlink.server import SeedLinkServer
from tests.ingest.records import miniseed


class ListingServer(SeedLinkServer):
    """Runs on a thread. Each channel of `ages_s` is listed as that old; those of `sending` send 2 s records."""

    def __init__(self, ages_s, sending, *, lists=True, transport_s=1.0, **options):
        super().__init__(**options)
        self.ages_s, self.sending, self.lists, self.transport_s = ages_s, sending, lists, transport_s
        self._started, self._stop = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)

    def __enter__(self):
        self._thread.start()
        self._started.wait(60)
        self.address = f"127.0.0.1:{self.port}"
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    async def _run(self):
        await self.start()
        self._started.set()
        while not self._stop.is_set():
            if any(client.streaming for client in self._clients):
                start_ns = time.time_ns() - to_ns(2 + self.transport_s)
                self.publish(
                    *(miniseed(Packet(each, start_ns, 100.0, np.ones(200, np.float32))) for each in self.sending)
                )
            await asyncio.sleep(0.02)
        await self.close()

    def _obey(self, client, command, arguments):
        if [command, *arguments[:1]] != ["INFO", "STREAMS"]:
            super()._obey(client, command, arguments)
        elif client.version == 4:
            client.writer.write(self._json(*arguments[1:]))
        else:
            client.writer.write(self._xml() if self.lists else b"ERROR\r\n")

    def _streams(self):
        stations = {}
        for channel_id, age_s in self.ages_s.items():
            network, station, location, channel = channel_id.split(".")
            end = datetime.now(UTC) - timedelta(seconds=age_s)
            stations.setdefault((network, station), []).append((location, channel, end))
        return stations

    def _json(self, pattern="*"):
        stations = [
            {
                "id": "_".join(codes),
                "stream": [
                    {
                        "id": "_".join([location, *channel]),
                        "format": "2",
                        "subformat": "D",
                        "end_time": f"{end:%FT%T.%fZ}",
                    }
                    for location, channel, end in streams
                ],
            }
            for codes, streams in self._streams().items()
            if fnmatchcase("_".join(codes), pattern)
        ]
        reply = {"station": stations} if self.lists else {"error": {"code": "UNAUTHORIZED", "message": "no"}}
        payload = json.dumps({"software": "test", "organization": "test", **reply}).encode()
        return V4_HEADER.pack(b"SE", b"JI" if self.lists else b"JE", len(payload), 0, 0) + payload

    def _xml(self):
        stations = "".join(
            f'<station name="{station}" network="{network}" description="A &amp; B">'
            + "".join(
                f'<stream location="{location}" seedname="{channel}" type="D" end_time="{end:%Y/%m/%d %T}.0000"/>'
                for location, channel, end in streams
            )
            + "</station>"
            for (network, station), streams in self._streams().items()
        )
        record = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
        record.formatversion, record.sourceid, record.starttime = 2, "FDSN:SL_INFO__I_N_F", time.time_ns()
        *others, last = record.generate(f'<?xml version="1.0"?><seedlink software="test">{stations}</seedlink>', "t")
        return b"".join(b"SLINFO *" + each for each in others) + b"SLINFO  " + last
