import asyncio
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from eewd.config.model import Mqtt
from eewd.mqtt.topics import Topics
from eewd.publish import journal_file
from eewd.publish.journal import Journal
from eewd.publish.journal_file import JournalFile, latest_warnings
from eewd.publish.lifecycle import Lifecycle
from eewd.publish.publisher import Publisher
from tests.release.released import FIXTURES, released
from tests.support.messages import at, onsite
from tests.support.sites import site
from tests.support.waiting import PATIENCE_S, until


def query(folder, sql):
    with closing(sqlite3.connect(folder / "journal.sqlite")) as db:
        return db.execute(sql).fetchall()


def test_on_site_alerts_and_each_change_of_a_site_are_journalled(broker, tmp_path):
    changes = [site("strong", 2, cause="onsite"), site("strong", 4, cause="wavefield"), site("none", 6)]
    journal = Journal(tmp_path)
    journal.start()

    async def scenario():
        publisher = Publisher(Mqtt(port=broker.port), Topics("eewd", "live"), Lifecycle(), journal, lambda: at(1))
        task = asyncio.create_task(publisher.run())
        publisher.send_onsite(onsite("XX.OLD", at_s=-60))
        publisher.send_onsite(onsite())
        for messages in ([changes[0], site("strong", 3, cause="onsite")], changes[1:2], changes[2:]):
            for message in messages:
                publisher.send_site(message)
            await until(lambda: publisher.sites.is_sent)
        publisher.close()
        await asyncio.wait_for(task, PATIENCE_S)

    asyncio.run(scenario())
    journal.close()
    assert query(tmp_path, "SELECT name, level, payload ->> 'cause', delivery FROM warnings ORDER BY id") == [
        ("XX.OLD", "", None, "expired"),
        ("CI.CLC", "", None, "published"),
        ("School", "strong", "onsite", "published"),
        ("School", "strong", "wavefield", "published"),
        ("School", "none", None, "published"),
    ]
    assert latest_warnings(tmp_path, 2) == changes[1:]
    assert latest_warnings(tmp_path, 4)[0] == onsite()


def test_the_releases_journal_is_migrated_with_every_row(tmp_path):
    folder = shutil.copytree(FIXTURES / "journal", tmp_path / "state")
    before = query(folder, "SELECT * FROM messages")
    assert (query(folder, "PRAGMA user_version"), latest_warnings(folder, 9)) == ([(1,)], [])
    for at_s in (1, 2):
        journal = Journal(folder)
        assert len(journal.recall("eewd")) == 2
        journal.start()
        journal.record_warning(onsite(at_s=at_s), "published")
        journal.close()
    assert query(folder, "PRAGMA user_version") == [(2,)]
    assert query(folder, "SELECT * FROM messages") == before
    assert [json.loads(row[-1]) for row in before] == [row["message"] for row in released("journal/rows.jsonl")]
    assert latest_warnings(folder, 9) == [onsite(at_s=1), onsite(at_s=2)]


def test_a_migration_that_fails_leaves_version_1_as_it_was(tmp_path, monkeypatch):
    folder = shutil.copytree(FIXTURES / "journal", tmp_path / "state")
    monkeypatch.setattr(journal_file, "_WRITE_WARNING", "fails")
    with closing(JournalFile(folder)) as file, pytest.raises(sqlite3.Error):
        file.write([])
    assert query(folder, "PRAGMA user_version") == [(1,)]
    assert query(folder, "SELECT name FROM sqlite_master WHERE type = 'table'") == [("messages",)]
