import asyncio
import os
import subprocess
import sys

from eewd.service.host import systemd
from eewd.service.host.logs import BURST_LINES
from tests.support.waiting import PATIENCE_S

LOGGING = """
import logging
from eewd.service.host.logs import daemon_log
with daemon_log("text"):
    for _ in range({count}):
        logging.error("two\\nlines" * {size})
"""


def test_the_watchdog_is_not_fed_while_the_engine_is_stalled(monkeypatch):
    sent, stalls = [], [False, True, True]
    monkeypatch.setattr(systemd, "notify", sent.append)
    monkeypatch.setattr(systemd, "FEED_S", 0)

    async def scenario():
        await asyncio.gather(systemd.feed_watchdog(stalls.pop), return_exceptions=True)  # until none is left

    asyncio.run(scenario())
    assert (sent, stalls) == (["WATCHDOG=1"], [])


def test_journald_gets_a_priority_on_each_line_and_no_time(tmp_path):
    with (tmp_path / "log").open("w") as log:
        stream = os.fstat(log.fileno())
        environment = os.environ | {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"}
        subprocess.run([sys.executable, "-c", LOGGING.format(count=1, size=1)], stderr=log, env=environment, check=True)
    assert (tmp_path / "log").read_text() == "<3>two\n<3>lines\n"


def test_a_log_that_nobody_reads_blocks_nothing():
    with subprocess.Popen(
        [sys.executable, "-c", LOGGING.format(count=5000, size=500)], stderr=subprocess.PIPE
    ) as process:
        assert process.wait(PATIENCE_S) == 0


def test_a_line_that_repeats_is_rate_limited():
    run = subprocess.run([sys.executable, "-c", LOGGING.format(count=50_000, size=1)], capture_output=True, text=True)
    assert BURST_LINES <= run.stderr.count("ERROR: two") < BURST_LINES + 10
