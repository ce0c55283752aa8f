import re
import subprocess

import pytest

from tests.support.programs import program
from tests.support.records import ROOT

UNIT = ROOT / "deploy" / "eewd.service"
TEMPLATE = ROOT / "deploy" / "eewd@.service"


def analyze(*arguments):
    run = subprocess.run([program("systemd-analyze"), *arguments], capture_output=True, text=True)
    return run.returncode, run.stdout + run.stderr


@pytest.fixture(params=[UNIT, TEMPLATE, ROOT / "deploy" / "eewd-subscribe.service"], ids=lambda path: path.name)
def unit(request, tmp_path):
    unit = tmp_path / request.param.name.replace("@", "@station-1")
    unit.write_text(re.sub("/opt/eewd/bin/eewd|/bin/kill", "/bin/true", request.param.read_text()))
    return unit


def test_the_unit_verifies_clean(unit):
    assert analyze("verify", "--recursive-errors=no", unit) == (0, "")


def test_a_stage_is_hardened_like_the_whole():
    assert TEMPLATE.read_text().partition("LimitCORE")[2] == UNIT.read_text().partition("LimitCORE")[2] != ""


def test_the_exposure_is_at_most_2(unit):
    code, report = analyze("security", "--offline=true", "--threshold=20", unit)
    assert code == 0, report
