import json

import jsonschema
from click.testing import CliRunner

from eewd.cli.main import main
from tests.support.records import DEMO, ROOT

CONFIG = 'min_stations = 3\n[[sites]]\nname = "Trona/#1"\nlatitude = 35.76\nlongitude = -117.37\nvs30 = 300\n'


def test_site_warnings_are_printed_only_when_asked_for(tmp_path):
    (tmp_path / "eewd.toml").write_text(CONFIG)

    def replay(*options):
        arguments = ["replay", str(DEMO), f"--config={tmp_path / 'eewd.toml'}", *options]
        return CliRunner().invoke(main, arguments, catch_exceptions=False).stdout

    messages = [json.loads(line) for line in replay("--json", "--sites").splitlines()]
    warnings = [each for each in messages if each["type"] == "site"]
    assert [json.loads(line) for line in replay("--json").splitlines()] == [m for m in messages if m not in warnings]
    assert {each["name"] for each in warnings} == {"Trona/#1"}
    assert "severe" in {each["level"] for each in warnings}
    assert warnings[-1]["level"] == "none"
    validator = jsonschema.Draft202012Validator(json.loads((ROOT / "docs/messages.schema.json").read_text("utf-8")))
    for each in warnings:
        validator.validate(each)
    assert "SITE Trona/#1: severe, MMI" in replay("--sites")
