"""Real processes in real time: one whole daemon and one split in four, on one SeedLink server and one mosquitto.

Several regions have their earthquakes side by side, so each also meets the crashes and floods of the others.
"""

import asyncio
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Coroutine, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import aiohttp
import aiomqtt
import numpy as np

from benchmarks.chaos.trials import LENGTH_S, Tally, Trial, draw, region
from benchmarks.rig.deployment import HOST
from benchmarks.rig.engine_under_test import warm_engine
from benchmarks.rig.figures import Figure
from benchmarks.rig.quiet_network import write_stations
from eewd.core.inventory import Inventory
from eewd.core.messages import EventMessage
from eewd.core.packet import Packet
from eewd.core.tasks import cancel_all
from eewd.core.times import SECOND_NS
from eewd.ingest.seedlink.server import SeedLinkServer
from eewd.ingest.waveforms.miniseed import encode_miniseed
from eewd.offline.ports import free_port

REGIONS, STAGGER_S = 5, 23
MAGNITUDES = (4.6, 5.6)
PAUSE_S = 35  # between a region's trials, for its late data to come in
START_S, LAST_S, DOWN_S, FLOOD_S = 30, 120, 2, 6
STAGES = ("network-1", "network-2", "station-1", "station-2")


class _Processes:
    def __init__(self, folder: Path, seedlink_port: int) -> None:
        self.folder, self.broker_port, self.http_port = folder, free_port(), free_port()
        mosquitto = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin") or sys.exit(
            "No mosquitto."
        )
        # It keeps the subscriber's session through a restart, so that what eewd sent is what is judged.
        (folder / "mosquitto.conf").write_text(
            f"listener {self.broker_port} {HOST}\nallow_anonymous true\nuser root\n"
            f"persistence true\npersistence_location {folder}/\n"
        )
        links = f'[mqtt]\nport = {self.broker_port}\n[[seedlink]]\nhost = "{HOST}"\nport = {seedlink_port}\n'
        for name, port, more in (
            ("whole", self.http_port, ""),
            ("split", 19_464, "[stages]\nstation = 2\nnetwork = 2\n"),
        ):
            keys = f'stations = "stations.xml"\nstate_dir = "{name}"\ntopic_prefix = "{name}"\nsaved_events_mb = 0\n'
            (folder / f"{name}.toml").write_text(f"{keys}{links}[http]\nport = {port}\n{more}")
        run = [sys.executable, "-m", "eewd", "run", "--config"]
        self._commands = {
            "broker": [mosquitto, "-c", f"{folder}/mosquitto.conf"],
            "whole": [*run, f"{folder}/whole.toml"],
        }
        self._commands |= {stage: [*run, f"{folder}/split.toml", "--stage", stage] for stage in STAGES}
        self._running = {name: self._start(name) for name in self._commands}
        self._restarting: set[str] = set()

    async def restart(self, name: str) -> None:
        if name not in self._restarting:
            self._restarting.add(name)
            sys.stderr.write(f"{time.strftime('%X', time.gmtime())} restarting {name}\n")
            self._running[name].terminate() if name == "broker" else self._running[name].kill()
            await asyncio.sleep(DOWN_S)
            self._running[name].wait()
            self._running[name] = self._start(name)
            self._restarting.remove(name)

    def close(self) -> None:
        for process in self._running.values():
            process.kill()
            process.wait()

    def _start(self, name: str) -> subprocess.Popen[bytes]:
        with (self.folder / f"{name}.log").open("a") as log:
            environment = os.environ | {"RUNTIME_DIRECTORY": str(self.folder)}
            return subprocess.Popen(self._commands[name], stderr=log, env=environment)


async def _at(time_ns: int, *jobs: Coroutine[Any, Any, None]) -> None:
    await asyncio.sleep((time_ns - time.time_ns()) / SECOND_NS)
    await asyncio.gather(*jobs)


async def _flood(processes: _Processes, trial: Trial) -> None:
    """Megabytes of tomorrow's data for every station, and HTTP clients that never pause."""
    tomorrow_ns, samples = time.time_ns() + 86_400 * SECOND_NS, np.ones(3, np.float32)
    packets = [Packet(each.channel_id, tomorrow_ns, 100.0, samples) for each in trial.inventory.channels]
    records = b"".join(record for packet in packets for record in encode_miniseed(packet, version=3))

    async def publish() -> None:
        async with aiomqtt.Client(HOST, processes.broker_port) as client:
            for count in range(12 * FLOOD_S):
                await client.publish(
                    f"{('whole', 'split')[count % 2]}/waveforms/flood", records * (10**6 // len(records))
                )
                await asyncio.sleep(1 / 12)

    async def fetch() -> None:
        for _ in range(1000):
            async with aiohttp.request("GET", f"http://{HOST}:{processes.http_port}/metrics") as response:
                await response.read()

    with suppress(TimeoutError):
        await asyncio.wait_for(
            asyncio.gather(publish(), *(fetch() for _ in range(20)), return_exceptions=True), FLOOD_S
        )


async def _listen(port: int, heard: dict[str, list[EventMessage]]) -> None:
    while True:
        with suppress(aiomqtt.MqttError):
            async with aiomqtt.Client(HOST, port, identifier="judge", clean_session=False) as client:
                await client.subscribe("+/events/+", qos=1)
                async for message in client.messages:
                    heard[message.topic.value.partition("/")[0]].append(
                        EventMessage.model_validate_json(message.payload)
                    )
        await asyncio.sleep(0.1)


async def _feed(server: SeedLinkServer, trial: Trial) -> None:
    await asyncio.sleep((trial.start_ns - time.time_ns()) / SECOND_NS - 10)
    for arrival_ns, packet in await asyncio.to_thread(trial.deliveries):
        if arrival_ns > time.time_ns():
            await asyncio.sleep((arrival_ns - time.time_ns()) / SECOND_NS)
        server.publish(*encode_miniseed(packet))


async def _play(count: int, seed: int, folder: Path) -> tuple[list[Trial], dict[str, list[EventMessage]]]:
    regions, server, chance = [region(number) for number in range(REGIONS)], SeedLinkServer(), random.Random(seed)
    write_stations(Inventory(channel for each in regions for channel in each.channels), folder)
    await server.start()
    first_s, trials = math.ceil(time.time()) + START_S, []
    for number in range(count):
        start_s = first_s + number // REGIONS * (LENGTH_S + PAUSE_S) + number % REGIONS * STAGGER_S
        trials.append(draw(seed + number, regions[number % REGIONS], start_s * SECOND_NS, MAGNITUDES))
    heard: dict[str, list[EventMessage]] = {"whole": [], "split": []}
    processes = _Processes(folder, server.port)
    listening = asyncio.create_task(_listen(processes.broker_port, heard))
    try:
        jobs = [_feed(server, trial) for trial in trials]
        for trial in trials:
            if trial.crash_s:
                victims = chance.choice([["broker"], *(["whole", stage] for stage in STAGES)])
                jobs.append(_at(trial.start_ns + round(trial.crash_s) * SECOND_NS, *map(processes.restart, victims)))
            if trial.flood_s:
                jobs.append(_at(trial.start_ns + round(trial.flood_s) * SECOND_NS, _flood(processes, trial)))
        await asyncio.gather(*jobs)
        for _ in range(LAST_S):
            if not all(last.has_ended for told in heard.values() for last in {m.event_id: m for m in told}.values()):
                await asyncio.sleep(1)
    finally:
        await cancel_all([listening])
        processes.close()
        await server.close()
    return trials, heard


def measure(count: int = 20, seed: int = 0) -> Iterator[Figure]:
    folder = Path(tempfile.mkdtemp(prefix="eewd-chaos-"))
    sys.stderr.write(f"The logs and journals stay in {folder}.\n")
    warm_engine(region(0))  # compiles the kernels once, and not in every process while the data run
    trials, heard = asyncio.run(_play(count, seed, folder))
    for name, told in heard.items():
        tally, last = Tally(f"live, {name}"), {message.event_id: message for message in told}
        for trial in trials:
            tally.judge(trial, [message for message in told if trial.owns(last[message.event_id])])
        yield from tally.figures()
        strays = sum(each.alert and not any(trial.owns(each) for trial in trials) for each in last.values())
        yield Figure(f"live, {name}: alerts without an earthquake", strays, "", at_most=0)
    yield Figure("tracebacks", sum(log.read_text().count("Traceback") for log in folder.glob("*.log")), "", at_most=0)
