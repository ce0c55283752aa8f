import asyncio
import threading

from eewd.ingest.seedlink.server import SeedLinkServer
from eewd.ingest.waveforms.miniseed import encode_miniseed
from tests.support.waiting import PATIENCE_S


class ServerThread:
    """A SeedLink server for tests that are not coroutines."""

    def __init__(self, tls=None):
        self._loop, self._server = asyncio.new_event_loop(), SeedLinkServer(tls=tls)
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._call(self._server.start())
        self.port = self._server.port

    def send(self, packets, to_nobody=False):
        """As soon as there is a client."""
        if not to_nobody:
            self._call(self._server.wait_for_client())
        for record in [record for packet in packets for record in encode_miniseed(packet)]:
            self._loop.call_soon_threadsafe(self._server.publish, record)

    @property
    def client_count(self):
        return sum(client.streaming for client in list(self._server._clients))

    def close(self):
        self._call(self._server.close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE_S)
