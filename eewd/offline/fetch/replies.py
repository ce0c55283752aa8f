"""Replies, checked whole before any part is used: a connection can close anywhere."""

from typing import Any

from lxml import etree  # type: ignore[import-untyped]

from eewd.core.times import SECOND_NS
from eewd.ingest.refusal import Refused
from eewd.ingest.waveforms.miniseed import RecordReader
from eewd.offline.fetch.client import Failed, Unavailable

Element = Any
Records = dict[str, dict[int, tuple[int, bytes]]]  # by channel and start time: the end time and the record


def parse_xml(root_tag: str, content: bytes) -> Element:
    try:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False, remove_comments=True))
    except etree.XMLSyntaxError:
        raise Unavailable("the reply is cut short, or is not XML") from None
    if etree.QName(root).localname != root_tag or root.getroottree().docinfo.doctype:
        raise Failed(f"the reply is not {root_tag}")
    return root


def parse_miniseed(content: bytes) -> Records:
    records: Records = {}
    reader, offset = RecordReader(), 0
    while offset < len(content):
        try:
            reader.read_header(content, offset)
        except Refused:
            raise Unavailable("the reply is cut short, or is not miniSEED") from None
        record = content[offset : offset + reader.record_bytes]
        offset += reader.record_bytes
        if reader.is_usable():
            end_ns = reader.start_ns + round(reader.sample_count * SECOND_NS / reader.rate_hz)
            records.setdefault(reader.channel_id, {})[reader.start_ns] = end_ns, record
    return records
