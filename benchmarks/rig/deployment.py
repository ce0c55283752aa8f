"""A real daemon between a SeedLink server and mosquitto, all on loopback."""

import asyncio
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import aiohttp

from benchmarks.rig.quiet_network import write_stations
from eewd.core.inventory import Inventory
from eewd.ingest.seedlink.server import SeedLinkServer
from eewd.offline.ports import free_port

HOST = "127.0.0.1"
START_S = 180.0  # enough to compile the kernels
STOP_S = 30.0


@dataclass(frozen=True)
class Deployment:
    folder: Path
    runtime_folder: Path  # in memory, as systemd gives it
    seedlink: SeedLinkServer
    broker_port: int
    http_port: int

    @asynccontextmanager
    async def daemon(self, module: str = "eewd") -> AsyncIterator[int]:
        """Its process id, from when it reports READY=1."""
        notify, log = self.folder / "notify", self.folder / "daemon.log"
        notify.unlink(missing_ok=True)
        command = [sys.executable, "-m", module, "run", "--config", str(self.folder / "eewd.toml")]
        environment = os.environ | {"NOTIFY_SOCKET": str(notify), "RUNTIME_DIRECTORY": str(self.runtime_folder)}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed eewd has its bytecode
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, log.open("w") as log_file:
            systemd.bind(str(notify))
            systemd.setblocking(False)
            process = await asyncio.create_subprocess_exec(*command, env=environment, stderr=log_file)
            try:
                async with asyncio.timeout(START_S):
                    await asyncio.get_running_loop().sock_recv(systemd, 64)
                yield process.pid
                process.terminate()
                await asyncio.wait_for(process.wait(), STOP_S)
            except Exception as error:
                raise RuntimeError(f"The daemon's log:\n{log.read_text()}") from error
            finally:
                if process.returncode is None:
                    process.kill()
                    await process.wait()

    async def wait_for_handshake(self) -> None:
        await asyncio.wait_for(self.seedlink.wait_for_client(), START_S)

    async def metrics(self) -> dict[str, float]:
        """By name and labels, as Prometheus spells them."""
        async with aiohttp.request("GET", f"http://{HOST}:{self.http_port}/metrics") as response:
            lines = (await response.text()).splitlines()
        return {series: float(value) for series, value in (line.rsplit(" ", 1) for line in lines if line[0] != "#")}


def dropped(metrics: dict[str, float]) -> int:
    return round(sum(value for name, value in metrics.items() if name.startswith("eewd_drops_total")))


@asynccontextmanager
async def deployed(inventory: Inventory) -> AsyncIterator[Deployment]:
    """Every setting but the addresses is the default."""
    with (
        tempfile.TemporaryDirectory() as name,
        tempfile.TemporaryDirectory(dir="/dev/shm") as runtime,
        _mosquitto(Path(name)) as broker_port,
    ):
        deployment = Deployment(Path(name), Path(runtime), SeedLinkServer(), broker_port, free_port())
        await deployment.seedlink.start()
        write_stations(inventory, deployment.folder)
        (deployment.folder / "eewd.toml").write_text(
            'stations = "stations.xml"\nstate_dir = "state"\n'
            f'[mqtt]\nhost = "{HOST}"\nport = {broker_port}\n'
            f"[http]\nport = {deployment.http_port}\n"
            f'[[seedlink]]\nhost = "{HOST}"\nport = {deployment.seedlink.port}\n'
        )
        try:
            yield deployment
        finally:
            await deployment.seedlink.close()


@contextmanager
def _mosquitto(folder: Path) -> Iterator[int]:
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not program:
        raise SystemExit("The live benchmarks need mosquitto: apt-get install mosquitto")
    port, config = free_port(), folder / "mosquitto.conf"
    config.write_text(f"listener {port} {HOST}\nallow_anonymous true\nset_tcp_nodelay true\n")
    with subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL) as process:
        try:
            _wait_until_listening(port)
            yield port
        finally:
            process.kill()


def _wait_until_listening(port: int) -> None:
    for _ in range(200):
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                return
        time.sleep(0.05)
    raise RuntimeError("mosquitto did not start")
