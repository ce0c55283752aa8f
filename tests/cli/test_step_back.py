import shutil
import sqlite3
from contextlib import closing

import pytest
from click.testing import CliRunner

from eewd.cli.step_back import main
from eewd.publish.journal_file import FILE_NAME, VERSION, JournalFile, latest_messages, latest_warnings
from eewd.service.setup import claim
from tests.support.messages import event
from tests.support.records import ROOT
from tests.support.sites import site

RELEASED = ROOT / "tests" / "release" / "fixtures" / "journal"


def version_and_layout(folder):
    """Read as the released version's check does, without the write-ahead log."""
    with closing(sqlite3.connect(f"{(folder / FILE_NAME).as_uri()}?immutable=1", uri=True)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0], db.execute("PRAGMA table_info(messages)").fetchall()


def upgrade(folder, entries=(), warnings=()):
    with closing(JournalFile(folder)) as file:
        file.write(entries, warnings)
    assert version_and_layout(folder)[0] == VERSION


def step_back(folder, settings=""):
    (folder / "eewd.toml").write_text(f'state_dir = "state"\n{settings}')
    return CliRunner().invoke(main, [str(folder / "eewd.toml")], catch_exceptions=False)


@pytest.mark.parametrize(("name", "settings"), [("", ""), ("network-2", "[mqtt]\n[stages]\nstation = 1\nnetwork = 2")])
def test_a_migrated_journal_is_the_released_one_again_and_loses_nothing(tmp_path, name, settings):
    folder = shutil.copytree(RELEASED, tmp_path / "state" / name)
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        db.execute("PRAGMA wal_checkpoint")
    released = version_and_layout(folder)
    upgrade(folder, [(event(), "published")], [(site("felt"), "published")])
    stored = latest_messages(folder, 1000), latest_warnings(folder, 1000)
    assert (len(stored[0]) > 1, len(stored[1])) == (True, 1)

    assert step_back(tmp_path, settings).exit_code == 0
    assert version_and_layout(folder) == released
    upgrade(folder)
    assert (latest_messages(folder, 1000), latest_warnings(folder, 1000)) == stored


def test_the_journal_of_a_running_daemon_is_left_alone(tmp_path):
    upgrade(tmp_path / "state")
    with claim(tmp_path / "state"):
        assert "Another eewd" in step_back(tmp_path).stderr
    assert version_and_layout(tmp_path / "state")[0] == VERSION
