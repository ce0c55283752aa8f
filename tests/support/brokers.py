"""Real brokers, on loopback."""

import json
import re
import socket
import subprocess
from contextlib import closing
from http.client import HTTPConnection

from tests.support.client import Client
from tests.support.programs import program
from tests.support.records import ROOT
from tests.support.waiting import PATIENCE_S, free_port, wait_for

PASSWORD = "word"


class Mosquitto:
    def __init__(self, folder, settings="listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"):
        self._program = program("mosquitto")
        self.port = free_port()
        self._config = folder / "mosquitto.conf"
        self._config.write_text(settings.format(port=self.port))

    def start(self):
        self.process = subprocess.Popen([self._program, "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(self._listening)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def _listening(self):
        assert self.process.poll() is None, "mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class NatsCluster:
    """Three nodes on deploy/nats, moved to loopback."""

    def __init__(self, folder):
        self._program, self._folder, self.certificate = program("nats-server"), folder, folder / "certificate.pem"
        self.ports, self._routes, self._monitors = ([free_port() for _ in range(3)] for _ in range(3))
        self.processes = []
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=nats -addext"
        files = ["-keyout", folder / "key.pem", "-out", self.certificate]
        command = [program("openssl"), *request.split(), "subjectAltName=IP:127.0.0.1", *files]
        subprocess.run(command, check=True, capture_output=True)
        self.password_file = folder / "mqtt-password"
        self.password_file.write_text(PASSWORD)

    @property
    def settings(self):
        others = json.dumps([f"127.0.0.1:{port}" for port in self.ports[1:]])
        login = f'tls = true\nca_file = "{self.certificate}"\nuser = "eewd"\npassword_file = "{self.password_file}"'
        return f"[mqtt]\nport = {self.ports[0]}\nother_nodes = {others}\n{login}"

    def start(self):
        for node in range(3):
            with (self._folder / f"nats{node}.log").open("w") as log:
                self.processes.append(subprocess.Popen([self._program, "-c", self._write_config(node)], stderr=log))
        wait_for(lambda: all(self._has_leader(node) for node in range(3)))

    def client(self, node, user="subscriber", topics=("eewd/alerts", "eewd/events/+", "eewd/onsite/+", "eewd/status")):
        return closing(Client(self.ports[node], (user, PASSWORD), self.certificate, topics))

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def _write_config(self, node):
        home, shipped = self._folder / f"nats{node}", ROOT / "deploy" / "nats"
        (home / "nats").mkdir(parents=True)
        own = (shipped / "node.conf").read_text().replace("nats1", f"nats{node + 1}")
        (home / "nats" / "node.conf").write_text(re.sub(r'^#(\w+): ""', rf'\1: "{PASSWORD}"', own, flags=re.M))
        text = (shipped / "nats-server.conf").read_text()
        moved = {f"nats{n + 1}.example.org:6222": f"127.0.0.1:{port}" for n, port in enumerate(self._routes)}
        moved |= {"0.0.0.0:6222": f"127.0.0.1:{self._routes[node]}", "0.0.0.0:8883": f"127.0.0.1:{self.ports[node]}"}
        moved |= {":4222": f":{free_port()}", "/var/lib/nats": str(home), "/etc/nats/": f"{self._folder}/"}
        assert all(old in text for old in moved)
        # In one pass, or a port such as 42221 that has just been put in would be replaced in its turn.
        text = re.sub("|".join(map(re.escape, moved)), lambda found: moved[found[0]], text)
        (home / "nats-server.conf").write_text(f"{text}\nhttp: 127.0.0.1:{self._monitors[node]}\n")
        return home / "nats-server.conf"

    def _has_leader(self, node):
        assert self.processes[node].poll() is None, (self._folder / f"nats{node}.log").read_text()
        with closing(HTTPConnection("127.0.0.1", self._monitors[node], timeout=PATIENCE_S)) as connection:
            try:
                connection.request("GET", "/jsz")
                return json.load(connection.getresponse()).get("meta_cluster", {}).get("leader")
            except ConnectionError:
                return None
