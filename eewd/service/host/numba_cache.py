"""numba refuses to import a cached kernel unless it has a folder to write in."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import eewd

_ROOM_BYTES = 20_000_000


def choose_numba_cache(state_dir: Path | None = None) -> None:
    """Call before numba is imported. Leaves numba's own choice alone where that works."""
    if _usable(Path(os.environ.get("NUMBA_CACHE_DIR") or Path(eewd.__file__).parent / "__pycache__")):
        return
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    for parent in (state_dir, user_cache):
        if parent and parent.is_absolute() and _usable(parent / "numba"):
            os.environ["NUMBA_CACHE_DIR"] = str(parent / "numba")
            return
    # Memory is the last resort of a host whose disks are full or read-only.
    for parent in map(Path, (os.environ.get("TMPDIR", "/tmp"), "/dev/shm")):
        if parent.is_dir() and _usable(parent):
            os.environ["NUMBA_CACHE_DIR"] = scratch = tempfile.mkdtemp(prefix="eewd-", dir=parent)
            atexit.register(shutil.rmtree, scratch, ignore_errors=True)
            return


def _usable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return shutil.disk_usage(folder).free >= _ROOM_BYTES
    except OSError:
        return False
