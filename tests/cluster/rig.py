"""Real stages around a real broker, fed an earthquake by SeedLink in real time."""

import shutil
import threading

from tests.support.processes import Daemon
from tests.support.seedlink import ServerThread
from tests.support.waiting import PATIENCE_S, wait_for

PORT_OFFSETS = {"network-1": 0, "network-2": 1, "station-1": 2, "station-2": 3}


class Network:
    def __init__(self, quake, folder):
        self.folder, self.quake, self.stages = folder, quake, {}
        self._server, self._feeder = ServerThread(), None

    def add(self, name, settings):
        """A stage by its name; or, by any other, the whole in one process. Each has a folder, as if it had a host."""
        home = self.folder / name
        home.mkdir()
        shutil.copy(self.folder / "stations.csv", home)
        link = f'[[seedlink]]\nhost = "127.0.0.1"\nport = {self._server.port}'
        daemon = self.stages[name] = Daemon(home, f"{settings}\n{link}")
        if name in PORT_OFFSETS:
            text = daemon.config.read_text().removesuffix(f"{daemon.port}\n")
            daemon.config.write_text(f"{text}{daemon.port - PORT_OFFSETS[name]}\n")
        daemon.launch(*(["--stage", name] if name in PORT_OFFSETS else []))

    def start(self, mqtt, networks=2):
        for name in PORT_OFFSETS:
            if name != "network-2" or networks == 2:
                self.add(name, f"{mqtt}\n[stages]\nstation = 2\nnetwork = {networks}")
        for daemon in self.stages.values():
            daemon.wait_until_linked()
        wait_for(lambda: self._server.client_count == len(self.stages) - networks)

    def shake(self):
        self.quake.date(origin_ago_s=3)
        self._feeder = threading.Thread(target=self._feed)
        self._feeder.start()

    def wait_for_the_last_data(self):
        self._feeder.join()

    def stop(self, *names):
        """All at once, as when a host shuts down."""
        for name in names:
            self.stages[name].process.terminate()
        assert [self.stages[name].process.wait(PATIENCE_S) for name in names] == [0] * len(names)

    def close(self):
        if self._feeder:
            self._feeder.join()
        for daemon in self.stages.values():
            daemon.kill()
        self._server.close()

    def _feed(self):
        for packet in self.quake.in_real_time():
            self._server.send([packet])
