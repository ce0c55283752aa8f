import json
import logging
from dataclasses import replace

import pytest

from eewd.core.errors import InputError
from eewd.ingest.metadata.catalogue import Quake, folder_catalogue, read_catalogue

MAIN = Quake(1_562_383_193_040_000_000, 35.77, -117.599, 8.0, 7.1, None)
EVENT = {"time": "2019-07-06T03:19:53.040Z", "latitude": 35.77, "longitude": -117.599, "depth_km": 8, "magnitude": 7.1}
COMCAT = """time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type,depthError,magError,magNst
2019-07-06T03:19:53.040Z,35.77,-117.599,8,7.1,mw,74,43,0.04,0.22,ci,ci1,2022-01-01T00:00:00Z,"Ridgecrest, CA",earthquake,1,,6
"""  # noqa: E501
FDSN_TEXT = """#EventID | Time | Latitude | Longitude | Depth/km | Author | MagType | Magnitude | EventLocationName
1|2019-07-06T03:19:53.04|35.77|-117.599|8.0|ci|Mw|7.1|CENTRAL CALIFORNIA, USA
"""
SPREADSHEET = "Date;Time (UTC);Lat;Lon;Depth (m);ML;Mw\n06.07.2019;03:19:53,04;35,77;242,401;8000;6,9;7,1\n"
QUAKEML = """<?xml version="1.0" encoding="utf-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:a/all">
<event publicID="smi:a/withdrawn"><type>not existing</type></event>
<event publicID="smi:a/1">
<preferredOriginID>smi:a/reviewed</preferredOriginID>
<origin publicID="smi:a/automatic"><time><value>2019-07-06T03:19:50Z</value></time>
<latitude><value>35</value></latitude><longitude><value>-117</value></longitude></origin>
<origin publicID="smi:a/reviewed"><time><value>2019-07-06T03:19:53.040000Z</value></time>
<latitude><value>35.77</value></latitude><longitude><value>-117.599</value></longitude>
<depth><value>8000.0</value></depth></origin>
<magnitude publicID="smi:a/m"><mag><value>7.1</value></mag></magnitude>
</event></eventParameters></q:quakeml>
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "catalogue").write_text(text, encoding)
    return read_catalogue(tmp_path / "catalogue")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [json.dumps(EVENT), COMCAT, FDSN_TEXT, SPREADSHEET, QUAKEML], ids=range(5))
def test_every_kind_gives_the_same_earthquake_without_a_warning(tmp_path, caplog, text, encoding):
    with caplog.at_level(logging.WARNING):
        (quake,) = read(tmp_path, text, encoding)
    assert quake.longitude == pytest.approx(MAIN.longitude)
    assert replace(quake, longitude=MAIN.longitude) == MAIN
    assert not caplog.records


def test_a_sequence_holds_its_main_shock_once_with_its_length(tmp_path):
    foreshock = {"time": "2019-07-06T03:16:32Z", "latitude": 35.7, "longitude": -117.5, "magnitude": None}
    events = [{**EVENT, "longitude": -117.5993}, foreshock]
    first, second = read(tmp_path, json.dumps({**EVENT, "rupture_length_km": 50, "events": events}))
    assert (first.latitude, first.depth_km, first.magnitude) == (35.7, None, None)
    assert second == replace(MAIN, rupture_length_km=50)


def test_a_quiet_recording_differs_from_one_without_a_catalogue(tmp_path):
    assert folder_catalogue(tmp_path) is None
    (tmp_path / "Catalogue.CSV").write_text(COMCAT)
    assert folder_catalogue(tmp_path) == [MAIN]
    (tmp_path / "event.json").write_text(json.dumps({**EVENT, "group": "quiet"}))
    assert folder_catalogue(tmp_path) == []


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "is empty"),
        ('{"time": ', "not valid JSON"),
        ("[1]", "must be an object"),
        (json.dumps({**EVENT, "latitude": None}), "has no latitude"),
        (json.dumps({**EVENT, "latitude": -117.6}), "latitude -117.6 is outside"),
        (json.dumps({**EVENT, "depth_km": 8000}), "its unit"),
        (json.dumps({**EVENT, "magnitude": float("nan")}), "magnitude 'nan' is not a number"),
        (json.dumps({**EVENT, "events": [{"time": "soon"}]}), "entry 1 of events"),
        ("time,lat,lon\n2019-07-06,35,-117\n", "line 2: time '2019-07-06' has no time of day"),
        ("time,lat,lon\n19:53.0,35,-117\n", "line 2: time"),
        ("time,lat\n", "no column named longitude"),
        (QUAKEML[:300], "not well-formed"),
        ("<FDSNStationXML/>", "convert it to QuakeML"),
    ],
)
def test_mistakes_are_named(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text)


def test_the_real_recordings(shared):
    sizes = {folder.name: len(folder_catalogue(folder)) for folder in (shared / "recordings").iterdir()}
    assert sizes["2019-ridgecrest-sequence"] == 17
    assert sizes["2011-fiji-m7.3-teleseism"] == 0
    assert sizes["2016-meinong-m6.4"] == 1
