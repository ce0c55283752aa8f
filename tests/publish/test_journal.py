import random
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from eewd.core.errors import InputError
from eewd.publish import journal as journal_module
from eewd.publish import journal_file
from eewd.publish.journal import Journal
from eewd.publish.journal_file import JournalFile, check_journal
from tests.support.messages import event
from tests.support.records import ROOT
from tests.support.waiting import wait_for

WRITER = """
import itertools, pathlib, sys
from eewd.publish.journal_file import JournalFile
from tests.support.messages import event
file = JournalFile(pathlib.Path(sys.argv[1]))
for sequence in itertools.count(1):
    file.write([(event(sys.argv[2], sequence), "pending")])
    print(sequence, flush=True)
"""


def query(folder, sql):
    with closing(sqlite3.connect(folder / "journal.sqlite")) as db:
        return db.execute(sql).fetchall()


def test_an_event_is_unended_until_its_end_has_left(tmp_path):
    journal = Journal(tmp_path)
    journal.start()
    journal.record(event("open", 1), "published")
    journal.record(event("open", 2), "pending")
    journal.record(event("open", 1), "expired")
    for name, deliveries in (("unsent", []), ("sent", ["published"]), ("late", ["expired"])):
        for delivery in ("pending", *deliveries):
            journal.record(event(name, 4, "final"), delivery)
    journal.close()
    recalled = Journal(tmp_path).recall("eewd")
    assert [each.last.event_id for each in recalled] == ["open", "unsent", "sent", "late"]
    assert [each.last for each in recalled if each.is_owed_an_end] == [event("open", 2), event("unsent", 4, "final")]
    assert recalled[2].cap_references == ["eewd,live.sent.4,2027-01-15T08:00:05-00:00"]


@pytest.mark.parametrize("status", ["cancel", "final"])
@pytest.mark.parametrize("rebooted", [False, True])
def test_an_end_that_found_the_disk_full_stays_that_end(tmp_path, monkeypatch, status, rebooted):
    def full(file, *entries):
        raise sqlite3.OperationalError("database or disk is full")

    journal = Journal(tmp_path)
    journal.record(event("a", 1), "published")
    journal.start()
    monkeypatch.setattr(JournalFile, "write", full)
    journal.note(event("a", 2, status), [])
    journal.record(event("a", 2, status), "published")
    journal.close()
    if rebooted:
        monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path / "empty"))
    (recalled,) = Journal(tmp_path).recall("eewd")
    assert (recalled.last.status, recalled.is_owed_an_end) == (status, False)


def test_whole_after_kill_9_in_mid_write(tmp_path):
    for name, lines in zip("abc", random.Random(4).sample(range(1, 50), 3), strict=True):
        command = [sys.executable, "-c", WRITER, tmp_path, name]
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as writer:
            written = [int(writer.stdout.readline()) for _ in range(lines)]
            writer.kill()
        last = Journal(tmp_path).recall("eewd")[-1].last
        assert last.event_id == name
        assert last.sequence >= written[-1]
        assert query(tmp_path, "PRAGMA integrity_check") == [("ok",)]


def test_retention_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(journal_file, "KEPT_MESSAGES", 10)
    with closing(JournalFile(tmp_path)) as file:
        file.write([(event("a", sequence), "published") for sequence in range(1, 31)])
    assert query(tmp_path, "SELECT min(sequence), max(sequence) FROM messages") == [(21, 30)]


@pytest.mark.parametrize(("pragma", "cause"), [("max_page_count = 1", "full"), ("query_only = 1", "readonly")])
def test_a_failing_disk_is_reported_and_nothing_is_lost_when_it_mends(tmp_path, monkeypatch, pragma, cause):
    monkeypatch.setattr(journal_module, "RETRY_S", 0.01)
    Journal(tmp_path).recall("eewd")
    connect = sqlite3.connect

    def failing(*arguments, **options):
        db = connect(*arguments, **options)
        db.execute(f"PRAGMA {pragma}")
        return db

    monkeypatch.setattr(sqlite3, "connect", failing)
    journal = Journal(tmp_path)
    journal.start()
    for sequence in range(50):
        journal.record(event("a", sequence), "published")
    assert cause in wait_for(lambda: journal.problem)
    monkeypatch.setattr(sqlite3, "connect", connect)
    wait_for(lambda: not journal.problem)
    journal.close()
    assert query(tmp_path, "SELECT count(*) FROM messages") == [(50,)]


def test_a_hung_disk_holds_nobody_up_and_is_reported(tmp_path, monkeypatch):
    journal, answered = Journal(tmp_path), threading.Event()
    journal.start()
    monkeypatch.setattr(journal_module, "SLOW_WRITE_S", 0)
    monkeypatch.setattr(JournalFile, "write", lambda file, *entries: answered.wait())
    journal.record(event(), "pending")
    assert "does not answer" in wait_for(lambda: journal.problem)
    answered.set()
    journal.close()


def test_a_damaged_file_is_reported_and_left_as_it_is(tmp_path):
    (tmp_path / "journal.sqlite").write_text("not a database" * 100)
    journal = Journal(tmp_path)
    assert journal.recall("eewd") == []
    assert "move it away" in journal.problem
    with pytest.raises(InputError, match="Move it away"):
        check_journal(tmp_path)
    assert (tmp_path / "journal.sqlite").read_text() == "not a database" * 100


@pytest.mark.parametrize("opening", [check_journal, lambda folder: Journal(folder).recall("eewd")])
def test_a_newer_journal_is_refused_untouched(tmp_path, opening):
    query(tmp_path, f"PRAGMA user_version = {journal_file.VERSION + 1}")
    before = (tmp_path / "journal.sqlite").read_bytes()
    with pytest.raises(InputError, match="newer eewd"):
        opening(tmp_path)
    assert (tmp_path / "journal.sqlite").read_bytes() == before
