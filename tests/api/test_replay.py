import subprocess
import sys

import pytest
from click.testing import CliRunner

import eewd
from eewd.cli.main import main
from eewd.core.errors import InputError
from tests.support.records import DEMO
from tests.support.sites import site_table


def test_it_yields_what_the_command_prints():
    messages = list(eewd.replay(str(DEMO)))
    printed = CliRunner().invoke(main, ["replay", str(DEMO), "--json"], catch_exceptions=False).stdout
    assert [message.to_json() for message in messages] == printed.splitlines()
    assert set(map(type, messages)) == {eewd.EventMessage, eewd.OnsiteMessage}


def test_with_sites_it_yields_their_warnings(tmp_path):
    (tmp_path / "eewd.toml").write_text(f"min_stations = 3\n{site_table('Town', 35.6, -117.7)}")
    messages = eewd.replay(DEMO, config=tmp_path / "eewd.toml", sites=True)
    levels = [message.level for message in messages if isinstance(message, eewd.SiteMessage)]
    assert levels[0] != levels[-1] == "none"


def test_bad_input_raises_at_the_call(tmp_path):
    with pytest.raises(InputError, match="has no waveforms"):
        eewd.replay(tmp_path)
    with pytest.raises(ValueError, match="packet_seconds"):
        eewd.replay(DEMO, packet_seconds=float("nan"))


def test_the_import_is_light_and_offers_no_more_than_the_api():
    code = """
import sys, eewd
assert not {"numpy", "pydantic", "aiomqtt"} & sys.modules.keys()
from eewd import *
assert not {"numba", "obspy", "scipy", "apprise"} & sys.modules.keys()
print(*dir(eewd))
"""
    names = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    assert names == "EventMessage OnsiteMessage SiteMessage StatusMessage __version__ replay subscribe\n"
