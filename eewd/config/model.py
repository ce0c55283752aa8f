"""The keys of the config file. Keys may be added, never renamed or removed."""

import ipaddress
import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from eewd.core.listing import name_some
from eewd.core.settings import EngineSettings
from eewd.profiles.load import load_profile
from eewd.profiles.model import Profile

LogFormat = Literal["text", "json"]
RESTART_KEYS = (
    "state_dir",
    "topic_prefix",
    "log_format",
    "mqtt",
    "http",
    "openeew",
    "stages",
    "cap_sender",
    "home_assistant",
)  # a reload changes the others
TIME_CURE = "give a date, a time and its offset from UTC, such as 2030-01-31T18:00:00+08:00"


def _folder(info: ValidationInfo) -> Path:
    """The config file's folder, which the loader gives as the validation context."""
    return info.context or Path()


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if not str(path).isprintable():
        raise ValueError("a backslash between double quotes is an escape; write the path with / or in single quotes")
    return _folder(info) / path.expanduser()


def _one_path_or_several(value: object, info: ValidationInfo) -> Path | tuple[Path, ...]:
    """In place of a union, whose errors would list every way in which the value fails."""
    if isinstance(value, str | Path):
        return _beside_the_file(Path(value), info)
    if isinstance(value, list | tuple) and value and all(isinstance(each, str | Path) for each in value):
        return tuple(_beside_the_file(Path(each), info) for each in value)
    raise ValueError('give a path in quotes, or a list of them such as ["north.xml", "south.xml"]')


def check_host(host: str) -> str:
    if not host or host.count(":") == 1 or set(host) & set("/@ "):
        raise ValueError("give a host name or an address alone, and the port on its own")
    try:
        host.encode("idna")
    except UnicodeError:
        raise ValueError("give a host name or an address") from None
    return host


def _split_address(address: str) -> tuple[str, int]:
    parts = re.fullmatch(r"(?:\[(.+)\]|([^:]+)):([0-9]{1,5})", address)
    if not parts or not 1 <= int(parts[3]) <= 65535:
        raise ValueError("give a host and its port, such as broker2.example.org:1883")
    return check_host(parts[1] or parts[2]), int(parts[3])


def _check_address(address: str) -> str:
    _split_address(address)
    return address


def check_topic_prefix(prefix: str) -> str:
    if not all(prefix.split("/")) or not prefix.isprintable() or set(prefix) & set("+#") or prefix.startswith("$"):
        raise ValueError("a topic prefix is text without +, # or a leading $, and has a name on both sides of each /")
    return prefix


def _check_filter(topic: str) -> str:
    if not topic.isprintable() or not re.fullmatch(r"[^+#/]+(/([^+#/]*|\+))*(/#)?", topic):
        raise ValueError("give an MQTT topic that begins with a name, with + or a last # only as a whole level")
    return topic


def _check_cap_sender(sender: str) -> str:
    if not re.fullmatch(r"[^\s,<>&]{1,100}", sender) or not sender.isprintable():
        raise ValueError("CAP allows no spaces, commas, <, > or &; give a name such as alerts.example.org")
    return sender


def _with_offset(moment: datetime) -> datetime:
    if moment.tzinfo is None:
        raise ValueError(TIME_CURE)
    return moment


ConfigPath = Annotated[Path, AfterValidator(_beside_the_file)]
_PATH = {"type": "string", "format": "path"}
_PATHS = WithJsonSchema({"anyOf": [_PATH, {"type": "array", "items": _PATH}]})
ConfigPaths = Annotated[Path | tuple[Path, ...], PlainValidator(_one_path_or_several), _PATHS]
Host = Annotated[str, AfterValidator(check_host)]
Port = Annotated[int, Field(ge=1, le=65535)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Endpoint(Table):
    host: Host
    port: Port

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def on_loopback(self) -> bool:
        return self.host in ("localhost", "::1") or self.host.startswith("127.")


class Server(Endpoint):
    tls: bool = Field(default=False, description="Use TLS. The server's certificate and name are always verified.")
    ca_file: ConfigPath | None = Field(
        default=None, description="The certificates to trust (PEM), in place of the system's."
    )

    @model_validator(mode="after")
    def _ca_needs_tls(self) -> Self:
        if self.ca_file and not self.tls:
            raise ValueError("`ca_file` is only used with TLS; add `tls = true`")
        return self


class Mqtt(Server):
    host: Host = Field(default="127.0.0.1", description="The broker's name or address.")
    port: Port = Field(default=1883, description="The broker's port; usually 8883 with TLS.")
    user: str | None = Field(default=None, min_length=1, description="The name to log in with.")
    password_file: ConfigPath | None = Field(default=None, description="A file of one line: that user's password.")
    certificate_file: ConfigPath | None = Field(default=None, description="A client certificate (PEM) to log in with.")
    key_file: ConfigPath | None = Field(
        default=None, description="Its key (PEM, without a passphrase), unless `certificate_file` holds that too."
    )
    other_nodes: tuple[Annotated[str, AfterValidator(_check_address)], ...] = Field(
        default=(),
        description="The rest of a [broker cluster](running/scaling.md#a-nats-cluster), each as `host:port`.",
    )

    @property
    def nodes(self) -> list["Mqtt"]:
        """Each as a broker of its own, with the same login."""
        places = dict.fromkeys([(self.host, self.port), *map(_split_address, self.other_nodes)])
        return [self.model_copy(update={"host": host, "port": port, "other_nodes": ()}) for host, port in places]

    @model_validator(mode="after")
    def _credentials_are_whole(self) -> Self:
        if self.password_file and not self.user:
            raise ValueError("`password_file` needs a `user`; add one")
        if self.key_file and not self.certificate_file:
            raise ValueError("`key_file` needs a `certificate_file`; add one")
        if self.certificate_file and not self.tls:
            raise ValueError("`certificate_file` is only used with TLS; add `tls = true`")
        return self


class Http(Endpoint):
    host: Host = Field(default="127.0.0.1", description="The address to listen on. There is no TLS and no login.")
    port: Port = Field(default=9464, description="The port.")


class SeedLink(Server):
    host: Host = Field(description="The server's name or address.")
    port: Port = Field(default=18000, description="The server's port; usually 18500 with TLS.")
    stations: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="The stations to ask for, each as `NET.STA`. By default, all."
    )
    poll_seconds: float | None = Field(
        default=None, ge=0.01, le=1, description="Prompt your own ringserver this often, so that it holds no data back."
    )
    user: str | None = Field(default=None, description="The name to log in with, on a version 4 server.")
    password_file: ConfigPath | None = Field(default=None, description="A file of one line: that user's password.")
    token_file: ConfigPath | None = Field(
        default=None, description="A file of one line: a JSON Web Token to log in with, in place of a password."
    )

    @model_validator(mode="after")
    def _login_is_whole(self) -> Self:
        if self.user is not None and (self.user.split() != [self.user] or not self.user.isprintable()):
            raise ValueError("a SeedLink `user` is one word, without spaces")
        if bool(self.user) != bool(self.password_file):
            raise ValueError("`user` and `password_file` go together; give both")
        if self.user and self.token_file:
            raise ValueError("log in with `token_file` or with `user`, not both")
        return self


class Datacast(Endpoint):
    station: str = Field(description="The Shake's codes in the metadata, as `NET.STA`.")
    host: Host = Field(default="127.0.0.1", description="The address of this host to listen on. There is no login.")
    port: Port = Field(default=8888, description="The UDP port that the Shake sends to.")
    sender: str | None = Field(
        default=None, description="The Shake's IP address. Without it, the first sender to this port is taken."
    )

    @field_validator("sender")
    @classmethod
    def _as_sockets_spell_it(cls, sender: str | None) -> str | None:
        try:
            return None if sender is None else str(ipaddress.ip_address(sender))
        except ValueError:
            raise ValueError("give an IP address, such as 192.168.1.20") from None


class OpenEew(Table):
    topic: Annotated[str, AfterValidator(_check_filter)] = Field(
        default="iot-2/evt/status/fmt/json", description="Where the devices publish. It may hold `+` and `#`."
    )
    sample_rate_hz: float = Field(
        default=31.25, description="The rate that their firmware was built for: 31.25 or 125."
    )

    @field_validator("sample_rate_hz")
    @classmethod
    def _a_rate_of_the_firmware(cls, rate_hz: float) -> float:
        if rate_hz not in (31.25, 125):
            raise ValueError("the firmware samples at 31.25 or 125 Hz; a device with another rate must send `sr`")
        return rate_hz


class Gateway(Table):
    name: str = Field(description="Its level of the topic, `eewd/waveforms/<name>/`. Make it the sender's login too.")
    stations: tuple[str, ...] = Field(min_length=1, description="The stations that it may send, each as `NET.STA`.")

    @field_validator("name")
    @classmethod
    def _one_level(cls, name: str) -> str:
        if not name or not name.isprintable() or set(name) & set("/+#"):
            raise ValueError("give one level of a topic, without /, + or #")
        return name


class Push(Table):
    url_file: ConfigPath = Field(description="A file of one line: the Apprise URL of the service, with its secret.")
    sites: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="The names of the sites whose warnings it gets. By default, all."
    )
    level: Literal["felt", "strong", "severe"] = Field(
        default="felt", description="The lowest level that it gets: `felt`, `strong` or `severe`."
    )
    also: tuple[Literal["drill", "replay"], ...] = Field(
        default=(), description="With `drill` or `replay`, it gets those too, marked as not real."
    )


class HomeAssistant(Table):
    discovery_prefix: Annotated[str, AfterValidator(check_topic_prefix)] = Field(
        default="homeassistant", description="As set in Home Assistant's MQTT integration."
    )


class Stages(Table):
    station: int = Field(ge=1, le=1000, description="How many station stages share the stations.")
    network: int = Field(default=1, ge=1, le=2, description="How many network stages run. Of two, either can be lost.")


class Config(EngineSettings):
    stations: ConfigPaths | None = Field(
        default=None,
        description="The [station metadata](running/stations.md): a file, a folder, a pattern, or a list of these.",
    )
    state_dir: ConfigPath | None = Field(default=None, description="The folder of the journal and the saved events.")
    saved_events_mb: int = Field(
        default=1000, ge=0, description="The room for [saved events](analysis/auditing.md#saved-events). 0 saves none."
    )
    mute_until: Annotated[datetime, AfterValidator(_with_offset)] | None = Field(
        default=None, description="Raise no new alert before this time, which states its offset from UTC."
    )
    log_format: LogFormat = Field(default="text", description="`text`, or `json` for one object a line.")
    profile: str = Field(default="global", description="The regional coefficients: a name or a file.")
    topic_prefix: Annotated[str, AfterValidator(check_topic_prefix)] = Field(
        default="eewd", description="What every live topic begins with."
    )
    cap_sender: Annotated[str, AfterValidator(_check_cap_sender)] = Field(
        default="eewd", description="Who CAP documents say they are from. Give a name of your own, such as your domain."
    )
    bind_topics: bool = Field(
        default=False,
        description="Hear each station only on [its own MQTT topic](running/inputs.md#binding-topics-to-stations).",
    )
    mqtt: Mqtt | None = Field(
        default=None, description="The broker. Without this table, eewd runs its own on 127.0.0.1:1883."
    )
    http: Http = Field(default=Http(), description="Where `/healthz`, `/metrics` and the dashboard are served.")
    seedlink: tuple[SeedLink, ...] = Field(default=(), description="One table for each SeedLink server.")
    datacast: tuple[Datacast, ...] = Field(
        default=(),
        description="One table for each [Raspberry Shake](running/inputs.md#raspberry-shake) that sends by UDP.",
    )
    openeew: OpenEew | None = Field(
        default=None,
        description="Takes the messages of [OpenEEW's firmware](running/inputs.md#openeews-firmware) as well.",
    )
    gateways: tuple[Gateway, ...] = Field(
        default=(),
        description="With `bind_topics`, one table for each MQTT sender not named after its station.",
    )
    push: tuple[Push, ...] = Field(
        default=(), description="One table for each service that the sites' warnings are [pushed](warning/push.md) to."
    )
    home_assistant: HomeAssistant | None = Field(
        default=None,
        description="With this table, even empty, [Home Assistant](warning/home-assistant.md) finds each site.",
    )
    stages: Stages | None = Field(
        default=None,
        description="Splits eewd into [several processes](running/scaling.md). Without this table, it is one.",
    )

    _folder: Path = Path()

    def model_post_init(self, folder: Path | None, /) -> None:
        self._folder = folder or Path()

    @field_validator("seedlink")
    @classmethod
    def _each_server_once(cls, links: tuple[SeedLink, ...]) -> tuple[SeedLink, ...]:
        if len({link.address for link in links}) < len(links):
            raise ValueError("a server is listed twice; give it one [[seedlink]] table with all its stations")
        return links

    @field_validator("datacast")
    @classmethod
    def _shakes_can_be_told_apart(cls, shakes: tuple[Datacast, ...]) -> tuple[Datacast, ...]:
        senders: dict[str, list[str | None]] = {}
        for shake in shakes:
            senders.setdefault(shake.address, []).append(shake.sender)
        if any(len(each) > 1 and len(set(each) - {None}) < len(each) for each in senders.values()):
            raise ValueError("a datagram does not name its station; give each Shake a `sender` or a `port` of its own")
        return shakes

    @field_validator("gateways")
    @classmethod
    def _gateways_bind(cls, gateways: tuple[Gateway, ...], info: ValidationInfo) -> tuple[Gateway, ...]:
        if gateways and not info.data.get("bind_topics", True):
            raise ValueError("gateways need bound topics; add `bind_topics = true` above the first table")
        return gateways

    @field_validator("push")
    @classmethod
    def _pushed_sites_exist(cls, tables: tuple[Push, ...], info: ValidationInfo) -> tuple[Push, ...]:
        if "sites" in info.data and tables:
            if not (names := [site.name for site in info.data["sites"]]):
                raise ValueError("what is pushed is a site's warning; add a [[sites]] table for each place to warn")
            if unknown := [name for table in tables for name in table.sites or () if name not in names]:
                raise ValueError(f'no site is named "{unknown[0]}"; the sites are {name_some(names)}')
        return tables

    @field_validator("stages")
    @classmethod
    def _stages_can_meet(cls, stages: Stages | None, info: ValidationInfo) -> Stages | None:
        if stages and info.data.get("mqtt", True) is None:
            raise ValueError("stages meet at a broker that runs apart from them; add an [mqtt] table")
        if stages and (http := info.data.get("http")) and http.port + stages.station + 1 > 65535:
            raise ValueError("each stage takes an HTTP port above `http.port`; choose a lower one")
        return stages

    @property
    def broker(self) -> Mqtt:
        """Where the broker is, embedded or not."""
        return self.mqtt or Mqtt()

    @property
    def station_paths(self) -> tuple[Path, ...]:
        return (self.stations,) if isinstance(self.stations, Path) else self.stations or ()

    @property
    def stations_named(self) -> str:
        return ", ".join(map(str, self.station_paths))

    def load_profile(self) -> Profile:
        return load_profile(self.profile, self._folder)
