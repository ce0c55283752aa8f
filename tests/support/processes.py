import http.client
import json
import os
import signal
import subprocess
import sys

from prometheus_client.parser import text_string_to_metric_families

from tests.support.waiting import PATIENCE_S, free_port, wait_for

EEWD = [sys.executable, "-m", "eewd"]
COMPILING_S = 300  # the first process compiles the kernels


def eewd(*arguments, **environment):
    command = [*EEWD, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=COMPILING_S)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


class Daemon:
    """A real `eewd run` on the stations.csv of its folder. `settings` is the config up to the [http] table."""

    def __init__(self, folder, settings, **environment):
        self.port, self.config, self._log = free_port(), folder / "eewd.toml", folder / "daemon.log"
        self._environment = os.environ | {"TZ": "Asia/Shanghai", "RUNTIME_DIRECTORY": str(folder)} | environment
        self._write_config(settings)

    def reload(self, settings):
        reloads = self.log.lower().count("reloaded:")
        self._write_config(settings)
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.log.lower().count("reloaded:") > reloads)

    def _write_config(self, settings):
        self.config.write_text(
            f'stations = "stations.csv"\nstate_dir = "state"\n{settings}\n[http]\nport = {self.port}\n'
        )

    def start(self):
        self.launch()
        self.wait_until_linked()

    def launch(self, *options):
        with self._log.open("a") as log:
            command = [*EEWD, "run", "--config", self.config, *options]
            self.process = subprocess.Popen(command, stderr=log, env=self._environment, start_new_session=True)

    def wait_until_linked(self):
        wait_for(self._linked, COMPILING_S)

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE_S)

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self._log.read_text()

    def health(self):
        code, body = self.get("/healthz")
        return code, json.loads(body)

    def samples(self):
        return [
            sample for family in text_string_to_metric_families(self.get("/metrics")[1]) for sample in family.samples
        ]

    def metric(self, name, **labels):
        """The sum of the series that have these labels. It is an error if there is none."""
        return sum(sample.value for sample in self._series(name, labels))

    def drops(self):
        """Counts by reason, without the zeros. Most reasons have no series until their first drop."""
        return {each.labels["reason"]: each.value for each in self._series("eewd_drops_total", {}) if each.value}

    def _series(self, name, labels):
        found = [each for each in self.samples() if each.name == name and labels.items() <= each.labels.items()]
        assert found, f"/metrics has no {name} with the labels {labels}"
        return found

    def _linked(self):
        assert self.process.poll() is None, self.log
        try:
            links = self._series("eewd_link_up", {})
            return all(link.value for link in links if link.labels["link"].startswith("mqtt"))
        except ConnectionError:
            return False

    def get(self, path):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()
