import json
import re
import subprocess

from tests.support.feeding import three_stations
from tests.support.programs import program
from tests.support.records import ROOT

PROMETHEUS = ROOT / "deploy" / "prometheus"


def promtool(*arguments, text=None):
    run = subprocess.run([program("promtool"), *arguments], input=text, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_rules_pass_their_tests_and_each_has_one():
    promtool("check", "config", PROMETHEUS / "prometheus.yml")
    promtool("test", "rules", PROMETHEUS / "eewd-rules-test.yml")
    rules = set(re.findall(r"alert: (\w+)", (PROMETHEUS / "eewd-rules.yml").read_text()))
    assert rules == set(re.findall(r"alertname: (\w+)", (PROMETHEUS / "eewd-rules-test.yml").read_text()))


def test_the_metrics_are_conventional_and_are_those_of_the_rules_dashboard_and_manual(
    tmp_path, quake, broker, start_daemon
):
    daemon = start_daemon(three_stations(broker.port))
    promtool("check", "metrics", text=daemon.get("/metrics")[1])
    absent_until_data_come = {f"eewd_{kind}_latency_seconds" for kind in ("data", "transport", "station")}
    served = {sample.name for sample in daemon.samples()} | absent_until_data_come

    panels = json.loads((ROOT / "deploy" / "grafana" / "eewd.json").read_text())["panels"]
    queries = [target["expr"].replace("$__rate_interval", "1m") for panel in panels for target in panel["targets"]]
    as_rules = {"groups": [{"name": "q", "rules": [{"record": f"q{n}", "expr": q} for n, q in enumerate(queries)]}]}
    (tmp_path / "queries.yml").write_text(json.dumps(as_rules))
    promtool("check", "rules", tmp_path / "queries.yml")

    manual = (ROOT / "docs" / "running" / "monitoring.md").read_text()
    for text in (" ".join(queries), (PROMETHEUS / "eewd-rules.yml").read_text()):
        assert set(re.findall(r"\b(?:eewd|process)_\w+", text)) - served == set()
    own = {re.sub("_(bucket|count|sum|created)$", "", name) for name in served if name.startswith("eewd_")}
    assert own == set(re.findall(r"`(eewd_\w+)", manual))
