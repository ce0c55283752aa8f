"""The broker for a host that has none: iotcore in a child process, on loopback, which ends when the daemon does."""

import asyncio
import logging
import signal

import iotcore

from eewd.config.model import Mqtt
from eewd.core.errors import InputError

log = logging.getLogger(__name__)

MAX_PAYLOAD_BYTES = 2**21  # iotcore's own 20 kB would cut off a sensor that sends a few records at once
WATCH_S = 1.0


class EmbeddedBroker:
    def __init__(self, where: Mqtt) -> None:
        self._address = where.address
        self._broker = iotcore.Broker(where.port, listen=where.host, max_payload_size=MAX_PAYLOAD_BYTES)

    def __enter__(self) -> "EmbeddedBroker":
        try:
            self._start()
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"The embedded broker cannot start on {self._address}: {error}. "
                "If a broker already runs there, use it by adding an [mqtt] table to the config."
            ) from None
        log.info("The embedded broker speaks MQTT 3.1.1 only. A client of MQTT 5 needs another broker, under [mqtt].")
        return self

    def __exit__(self, *exception: object) -> None:
        self._broker.stop()

    async def keep_running(self) -> None:
        while True:
            await asyncio.sleep(WATCH_S)
            if not self._broker.is_running:
                try:
                    await asyncio.to_thread(self._start)
                    log.warning("The embedded broker had stopped, and runs again.")
                except (OSError, RuntimeError) as error:
                    log.error("The embedded broker has stopped and cannot start: %s", error)

    def _start(self) -> None:
        # The child inherits the mask, so Ctrl-C, which reaches it too, leaves it there to carry the finals.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._broker.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
