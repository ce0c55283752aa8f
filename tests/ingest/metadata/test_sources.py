import bz2
import gzip
import lzma
import shutil
import subprocess

import pytest

from eewd.core.errors import InputError
from eewd.ingest.metadata.load import load_inventory, load_metadata
from tests.ingest.metadata.made_up import station, stationxml
from tests.ingest.obspy_files import ROOT, compare_metadata

RESP = ROOT / "signal/tests/data/RESP.NZ.CRLZ.10.HHZ"
DATALESS = ROOT / "io/xseed/tests/data/dataless.seed.BW_FURT"
SEISCOMP = ROOT / "io/seiscomp/tests/data/EB_response_sc3ml"


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "net [1]"
    (folder / "more").mkdir(parents=True)
    (folder / "A.xml").write_text(stationxml(station("A")))
    (folder / "B.xml.gz").write_bytes(gzip.compress(stationxml(station("B")).encode("utf-16")))
    (folder / "more" / "C.xml.bz2").write_bytes(bz2.compress(stationxml(station("C")).encode()))
    table = b"network,station,channel,latitude,longitude,sensitivity,units\nXX,D,HNZ,46,8,4e5,m/s**2\n"
    (folder / "more" / "D.csv.xz").write_bytes(lzma.compress(table))
    (folder / ".DS_Store").write_bytes(b"\0\1")
    return folder


def names(*paths):
    return "".join(sorted(name[-1] for name in load_metadata(paths).inventory.stations))


def test_a_folder_a_pattern_and_a_list(folder, caplog):
    assert names(folder) == "ABCD"
    assert names(folder / "*.xml*") == "AB"
    assert names(folder / "**" / "*.xml*") == "ABC"
    assert names(folder / "A.xml", folder / "more", folder / "A.*") == "ACD"
    assert not caplog.messages


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_an_archive_is_a_folder(folder, tmp_path, kind):
    assert names(tmp_path / shutil.make_archive(str(tmp_path / "all"), kind, folder)) == "ABCD"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"<FDSNStationXML><Net", "not well-formed"), (b"\x1f\x8b\x08\0", "cannot be unpacked"), (b"", "is empty")],
)
def test_a_broken_file_is_named_in_a_folder_and_refused_in_a_list(folder, caplog, content, cause):
    (folder / "E.xml").write_bytes(content)
    assert names(folder) == "ABCD"
    assert "E.xml" in caplog.text
    with pytest.raises(InputError, match=cause):
        names(folder / "A.xml", folder / "E.xml")


def test_a_pattern_that_matches_nothing_is_refused(folder):
    with pytest.raises(InputError, match="matches no file"):
        load_inventory(folder / "*.resp")


def test_obspys_formats_are_converted_once(tmp_path, monkeypatch):
    (tmp_path / "places.csv").write_text("network,station,latitude,longitude\nNZ,CRLZ,-43.57,172.62\n")
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "cut.seed").write_bytes(DATALESS.read_bytes()[:60])
    paths, cache = [RESP, DATALESS, SEISCOMP, tmp_path / "places.csv", tmp_path / "broken"], tmp_path / "cache"
    first = load_metadata(paths, cache=cache).inventory
    assert first.stations == {"NZ.CRLZ", "BW.FURT", "EB.EBR"}
    assert {each.latitude for each in first.channels if each.channel_id.startswith("NZ")} == {-43.57}
    assert any("cut.seed cannot be read as dataless SEED" in doubt.reason for doubt in first.doubts)
    monkeypatch.delattr(subprocess, "run")
    assert load_metadata(paths, cache=cache).inventory.channels == first.channels
    assert [compare_metadata(path, cache)[0] for path in (RESP, DATALESS, SEISCOMP)] == ["same"] * 3


@pytest.mark.parametrize("name", ["IM_IL31__BHZ.xml", "IU_ANMO_BH.xml", "BW_GR_misc.xml", "AU.MEEK.xml"])
def test_real_stationxml_reads_as_obspy_reads_it(name):
    (path,) = ROOT.glob(f"core/**/data/{name}")
    assert compare_metadata(path)[0] == "same"
