import pytest

from eewd.ingest.seedlink import client, connection


@pytest.fixture(autouse=True)
def tune(monkeypatch):
    """Each test shortens only the deadline that it waits for, so a slow machine trips no other."""

    def tune(**seconds):
        for name, value in seconds.items():
            module = connection if name in ("connect", "reply") else client
            monkeypatch.setattr(module, f"{name.upper()}_SECONDS", value)

    tune(first_retry=0.005, longest_retry=0.02)
    return tune
