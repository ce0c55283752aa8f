"""Dataless SEED, RESP and SeisComP XML, made into StationXML by ObsPy.

ObsPy works in a process of its own, where it cannot hold up the engine during a reload. Its results are kept, so that
a restart does without it.
"""

import hashlib
import io
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from eewd.core.errors import InputError
from eewd.ingest.metadata.sources import Format, Source

CACHE_FOLDER = "converted-stations"

_NAMES = {"SEED": "dataless SEED", "XSEED": "XML-SEED", "SCML": "SeisComP XML", "INVENTORYXML": "ArcLink XML"}
_FAILED = b"failed: "


def convert(sources: Sequence[tuple[Source, Format]], cache: Path | None) -> list[Source | InputError]:
    keys = [hashlib.sha256(source.content).hexdigest() for source, _ in sources]
    results = _cached(cache, keys) if cache else {}
    if missing := {key: each for key, each in zip(keys, sources, strict=True) if key not in results}:
        new = dict(zip(missing, _run_obspy([(_plain(*each), each[1]) for each in missing.values()]), strict=True))
        results |= new
        if cache:
            _store(cache, new, set(keys))
    return [_outcome(source, kind, results[key]) for key, (source, kind) in zip(keys, sources, strict=True)]


def _outcome(source: Source, kind: Format, result: bytes) -> Source | InputError:
    if not result.startswith(_FAILED):
        return Source(source.path, result, source.named)
    cause = result.removeprefix(_FAILED).decode(errors="replace")
    return InputError(f"{source.path} cannot be read as {_NAMES.get(kind, kind)} ({cause}): get it as StationXML.")


def _plain(source: Source, kind: Format) -> bytes:
    """ObsPy takes no byte-order mark and no UTF-16 in RESP."""
    return "".join(source.chunks()).encode("ascii", "replace") if kind == "RESP" else source.content


def _cached(cache: Path, keys: Sequence[str]) -> dict[str, bytes]:
    found = {}
    for key in keys:
        with suppress(OSError):
            digest, _, result = (cache / key).read_bytes().partition(b"\n")
            if digest == _digest(result):  # a full disk or a power cut may have left it short
                found[key] = result
    return found


def _store(cache: Path, results: dict[str, bytes], in_use: set[str]) -> None:
    with suppress(OSError):  # the next start is slower, and no more
        cache.mkdir(parents=True, exist_ok=True)
        for path in cache.iterdir():
            if path.name not in in_use:
                path.unlink(missing_ok=True)
        for key, result in results.items():
            (cache / key).write_bytes(_digest(result) + b"\n" + result)


def _digest(result: bytes) -> bytes:
    return hashlib.sha256(result).hexdigest().encode()


def _run_obspy(jobs: list[tuple[bytes, Format]]) -> list[bytes]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", __name__]
    done = subprocess.run(command, input=pickle.dumps(jobs), capture_output=True, env=environment, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise InputError(f"ObsPy stopped while it read the station metadata ({cause}). Give them as StationXML.")
    results: list[bytes] = pickle.loads(done.stdout)
    return results


def _to_stationxml(content: bytes, kind: Format) -> bytes:
    import obspy
    from obspy.core.util.base import ENTRY_POINTS

    name = "SC3ML" if kind == "SCML" and kind not in ENTRY_POINTS["inventory"] else kind  # before ObsPy 1.5
    converted = io.BytesIO()
    try:
        obspy.read_inventory(io.BytesIO(content), format=name).write(converted, format="STATIONXML")
    except Exception as error:  # its readers raise every kind
        return _FAILED + (" ".join(str(error).split())[:200] or type(error).__name__).encode(errors="replace")
    return converted.getvalue()


def _serve() -> None:
    os.nice(10)
    warnings.simplefilter("ignore")
    with os.fdopen(os.dup(1), "wb") as reply:
        os.dup2(2, 1)  # ObsPy prints
        pickle.dump([_to_stationxml(*job) for job in pickle.load(sys.stdin.buffer)], reply)


if __name__ == "__main__":
    _serve()
