"""A recording served over SeedLink in real time, as if it were happening now."""

import asyncio
import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace

from eewd.core.errors import InputError
from eewd.core.tasks import cancel_all
from eewd.core.times import SECOND_NS
from eewd.ingest.seedlink.server import SeedLinkServer
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.ingest.waveforms.miniseed import encode_miniseed
from eewd.offline.stretches import Stretch

log = logging.getLogger(__name__)


class RehearsalFeed:
    def __init__(self, waveforms: WaveformFolder, stretch: Stretch, shift_ns: int, packet_seconds: float) -> None:
        self._waveforms, self._stretch = waveforms, stretch
        self._shift_ns, self._packet_seconds = shift_ns, packet_seconds
        self._port: Future[int] = Future()
        self._stop: Future[None] = Future()

    @contextmanager
    def serving(self) -> Iterator[int]:
        """Yields the port. In a thread, because the daemon keeps the main one for its own loop."""
        thread = threading.Thread(target=asyncio.run, args=[self._serve()], name="feed", daemon=True)
        thread.start()
        try:
            yield self._port.result()
        finally:
            self._stop.set_result(None)
            thread.join()

    async def _serve(self) -> None:
        server = SeedLinkServer()
        try:
            await server.start()
        except OSError as error:
            self._port.set_exception(error)
            return
        self._port.set_result(server.port)
        playing = asyncio.create_task(self._play(server))
        await asyncio.wrap_future(self._stop)
        await cancel_all([playing])
        await server.close()

    async def _play(self, server: SeedLinkServer) -> None:
        await server.wait_for_client()
        try:
            for end_ns, packets in self._waveforms.batches(self._packet_seconds):
                if packets[0].start_ns >= self._stretch.end_ns:
                    break
                if end_ns <= self._stretch.start_ns:
                    continue
                await asyncio.sleep((end_ns + self._shift_ns - time.time_ns()) / SECOND_NS)
                for packet in packets:
                    moved = replace(packet, start_ns=packet.start_ns + self._shift_ns)
                    for record in encode_miniseed(moved, version=3):
                        server.publish(record)
        except InputError as error:
            log.error("%s", error)
        log.info("The recording is over, so its stations now fall silent. Ctrl-C ends the rehearsal.")
