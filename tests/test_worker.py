import asyncio
import os
import signal
import subprocess
import sys
import time

import pytest

from eewd.worker import Worker
from tests.support.waiting import PATIENCE_S, until


def with_worker(scenario):
    async def run():
        worker = Worker()
        try:
            await asyncio.wait_for(scenario(worker), PATIENCE_S)
        finally:
            await worker.stop()

    asyncio.run(run())


def test_results_and_errors_come_back_from_one_other_process(tmp_path):
    async def scenario(worker):
        process_id = await worker.call(os.getpid)
        assert await worker.call(bytes.upper, b"a" * 1_000_000) == b"A" * 1_000_000
        with pytest.raises(FileNotFoundError) as error:
            await worker.call(os.stat, tmp_path / "missing")
        assert error.value.strerror
        assert await worker.call(os.getpid) == process_id != os.getpid()

    with_worker(scenario)


def test_a_call_that_hangs_holds_up_no_other():
    async def scenario(worker):
        hanging = asyncio.create_task(worker.call(time.sleep, 1000))
        assert await asyncio.gather(worker.call(abs, -1), worker.call(print, "noise"), worker.call(abs, -2)) == [
            1,
            None,
            2,
        ]
        await worker.stop()
        with pytest.raises(EOFError):
            await hanging

    with_worker(scenario)


def test_it_outlasts_the_signals_that_stop_the_daemon_and_is_replaced_when_lost():
    async def scenario(worker):
        first = await worker.call(os.getpid)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            os.kill(first, number)
        assert await worker.call(os.getpid) == first
        with pytest.raises(EOFError):
            await worker.call(os.kill, first, signal.SIGKILL)
        second = await worker.call(os.getpid)
        assert second != first
        await worker.stop()
        await until(lambda: not os.path.exists(f"/proc/{second}"))

    with_worker(scenario)


def test_it_ends_quietly_when_the_daemon_is_killed():
    script = """
import asyncio, os
from eewd.worker import Worker
asyncio.run(Worker().call(os.kill, os.getpid(), 9))
"""
    # The worker holds the pipe of standard error open for as long as it lives.
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=PATIENCE_S)
    assert (ended.returncode, ended.stderr) == (-signal.SIGKILL, b"")
