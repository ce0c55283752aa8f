import os
from pathlib import Path

import pytest

from eewd.service.host.numba_cache import choose_numba_cache


@pytest.mark.parametrize(
    ("given", "state_dir", "chosen"),
    [("given", "state", "given"), ("file/x", "state", "state/numba"), ("file/x", "file/state", "tmp")],
)
def test_the_first_writable_folder_is_chosen(tmp_path, monkeypatch, given, state_dir, chosen):
    (tmp_path / "file").touch()
    (tmp_path / "tmp").mkdir()
    for name, folder in {"NUMBA_CACHE_DIR": given, "XDG_CACHE_HOME": "file/cache", "TMPDIR": "tmp"}.items():
        monkeypatch.setenv(name, str(tmp_path / folder))
    choose_numba_cache(tmp_path / state_dir)
    assert Path(os.environ["NUMBA_CACHE_DIR"]).is_relative_to(tmp_path / chosen)
