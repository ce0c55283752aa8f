"""What a key's value, a table, and several tables together must satisfy. Each error says the cure."""

from __future__ import annotations

import ipaddress
import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import ValidationInfo

from eewd.core.listing import name_some

if TYPE_CHECKING:
    from eewd.config.model import Datacast, Gateway, Mqtt, Push, SeedLink, Server, Stages

TIME_CURE = "give a date, a time and its offset from UTC, such as 2030-01-31T18:00:00+08:00"


def _folder(info: ValidationInfo) -> Path:
    """The config file's folder, which the loader gives as the validation context."""
    return info.context or Path()


def beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if not str(path).isprintable():
        raise ValueError("a backslash between double quotes is an escape; write the path with / or in single quotes")
    return _folder(info) / path.expanduser()


def one_path_or_several(value: object, info: ValidationInfo) -> Path | tuple[Path, ...]:
    """In place of a union, whose errors would list every way in which the value fails."""
    if isinstance(value, str | Path):
        return beside_the_file(Path(value), info)
    if isinstance(value, list | tuple) and value and all(isinstance(each, str | Path) for each in value):
        return tuple(beside_the_file(Path(each), info) for each in value)
    raise ValueError('give a path in quotes, or a list of them such as ["north.xml", "south.xml"]')


def check_host(host: str) -> str:
    if not host or host.count(":") == 1 or set(host) & set("/@ "):
        raise ValueError("give a host name or an address alone, and the port on its own")
    try:
        host.encode("idna")
    except UnicodeError:
        raise ValueError("give a host name or an address") from None
    return host


def split_address(address: str) -> tuple[str, int]:
    parts = re.fullmatch(r"(?:\[(.+)\]|([^:]+)):([0-9]{1,5})", address)
    if not parts or not 1 <= int(parts[3]) <= 65535:
        raise ValueError("give a host and its port, such as broker2.example.org:1883")
    return check_host(parts[1] or parts[2]), int(parts[3])


def check_address(address: str) -> str:
    split_address(address)
    return address


def check_topic_prefix(prefix: str) -> str:
    if not all(prefix.split("/")) or not prefix.isprintable() or set(prefix) & set("+#") or prefix.startswith("$"):
        raise ValueError("a topic prefix is text without +, # or a leading $, and has a name on both sides of each /")
    return prefix


def check_filter(topic: str) -> str:
    if not topic.isprintable() or not re.fullmatch(r"[^+#/]+(/([^+#/]*|\+))*(/#)?", topic):
        raise ValueError("give an MQTT topic that begins with a name, with + or a last # only as a whole level")
    return topic


def check_cap_sender(sender: str) -> str:
    if not re.fullmatch(r"[^\s,<>&]{1,100}", sender) or not sender.isprintable():
        raise ValueError("CAP allows no spaces, commas, <, > or &; give a name such as alerts.example.org")
    return sender


def with_offset(moment: datetime) -> datetime:
    if moment.tzinfo is None:
        raise ValueError(TIME_CURE)
    return moment


def ca_needs_tls(server: Server) -> Server:
    if server.ca_file and not server.tls:
        raise ValueError("`ca_file` is only used with TLS; add `tls = true`")
    return server


def credentials_are_whole(broker: Mqtt) -> Mqtt:
    if broker.password_file and not broker.user:
        raise ValueError("`password_file` needs a `user`; add one")
    if broker.key_file and not broker.certificate_file:
        raise ValueError("`key_file` needs a `certificate_file`; add one")
    if broker.certificate_file and not broker.tls:
        raise ValueError("`certificate_file` is only used with TLS; add `tls = true`")
    return broker


def login_is_whole(link: SeedLink) -> SeedLink:
    if link.user is not None and (link.user.split() != [link.user] or not link.user.isprintable()):
        raise ValueError("a SeedLink `user` is one word, without spaces")
    if bool(link.user) != bool(link.password_file):
        raise ValueError("`user` and `password_file` go together; give both")
    if link.user and link.token_file:
        raise ValueError("log in with `token_file` or with `user`, not both")
    return link


def as_sockets_spell_it(sender: str | None) -> str | None:
    try:
        return None if sender is None else str(ipaddress.ip_address(sender))
    except ValueError:
        raise ValueError("give an IP address, such as 192.168.1.20") from None


def a_rate_of_the_firmware(rate_hz: float) -> float:
    if rate_hz not in (31.25, 125):
        raise ValueError("the firmware samples at 31.25 or 125 Hz; a device with another rate must send `sr`")
    return rate_hz


def one_level(name: str) -> str:
    if not name or not name.isprintable() or set(name) & set("/+#"):
        raise ValueError("give one level of a topic, without /, + or #")
    return name


def each_server_once(links: tuple[SeedLink, ...]) -> tuple[SeedLink, ...]:
    if len({link.address for link in links}) < len(links):
        raise ValueError("a server is listed twice; give it one [[seedlink]] table with all its stations")
    return links


def shakes_can_be_told_apart(shakes: tuple[Datacast, ...]) -> tuple[Datacast, ...]:
    senders: dict[str, list[str | None]] = {}
    for shake in shakes:
        senders.setdefault(shake.address, []).append(shake.sender)
    if any(len(each) > 1 and len(set(each) - {None}) < len(each) for each in senders.values()):
        raise ValueError("a datagram does not name its station; give each Shake a `sender` or a `port` of its own")
    return shakes


def gateways_bind(gateways: tuple[Gateway, ...], info: ValidationInfo) -> tuple[Gateway, ...]:
    if gateways and not info.data.get("bind_topics", True):
        raise ValueError("gateways need bound topics; add `bind_topics = true` above the first table")
    return gateways


def pushed_sites_exist(tables: tuple[Push, ...], info: ValidationInfo) -> tuple[Push, ...]:
    if "sites" in info.data and tables:
        if not (names := [site.name for site in info.data["sites"]]):
            raise ValueError("what is pushed is a site's warning; add a [[sites]] table for each place to warn")
        if unknown := [name for table in tables for name in table.sites or () if name not in names]:
            raise ValueError(f'no site is named "{unknown[0]}"; the sites are {name_some(names)}')
    return tables


def stages_can_meet(stages: Stages | None, info: ValidationInfo) -> Stages | None:
    if stages and info.data.get("mqtt", True) is None:
        raise ValueError("stages meet at a broker that runs apart from them; add an [mqtt] table")
    if stages and (http := info.data.get("http")) and http.port + stages.station + 1 > 65535:
        raise ValueError("each stage takes an HTTP port above `http.port`; choose a lower one")
    return stages
