"""The keys of the config file. Keys may be added, never renamed or removed."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from eewd.config import validators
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

ConfigPath = Annotated[Path, AfterValidator(validators.beside_the_file)]
_PATH = {"type": "string", "format": "path"}
_PATHS = WithJsonSchema({"anyOf": [_PATH, {"type": "array", "items": _PATH}]})
ConfigPaths = Annotated[Path | tuple[Path, ...], PlainValidator(validators.one_path_or_several), _PATHS]
Host = Annotated[str, AfterValidator(validators.check_host)]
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

    _ca_needs_tls = model_validator(mode="after")(validators.ca_needs_tls)


class Mqtt(Server):
    host: Host = Field(default="127.0.0.1", description="The broker's name or address.")
    port: Port = Field(default=1883, description="The broker's port; usually 8883 with TLS.")
    user: str | None = Field(default=None, min_length=1, description="The name to log in with.")
    password_file: ConfigPath | None = Field(default=None, description="A file of one line: that user's password.")
    certificate_file: ConfigPath | None = Field(default=None, description="A client certificate (PEM) to log in with.")
    key_file: ConfigPath | None = Field(
        default=None, description="Its key (PEM, without a passphrase), unless `certificate_file` holds that too."
    )
    other_nodes: tuple[Annotated[str, AfterValidator(validators.check_address)], ...] = Field(
        default=(),
        description="The rest of a [broker cluster](running/scaling.md#a-nats-cluster), each as `host:port`.",
    )

    @property
    def nodes(self) -> list["Mqtt"]:
        """Each as a broker of its own, with the same login."""
        places = dict.fromkeys([(self.host, self.port), *map(validators.split_address, self.other_nodes)])
        return [self.model_copy(update={"host": host, "port": port, "other_nodes": ()}) for host, port in places]

    _credentials_are_whole = model_validator(mode="after")(validators.credentials_are_whole)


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

    _login_is_whole = model_validator(mode="after")(validators.login_is_whole)


class Datacast(Endpoint):
    station: str = Field(description="The Shake's codes in the metadata, as `NET.STA`.")
    host: Host = Field(default="127.0.0.1", description="The address of this host to listen on. There is no login.")
    port: Port = Field(default=8888, description="The UDP port that the Shake sends to.")
    sender: str | None = Field(
        default=None, description="The Shake's IP address. Without it, the first sender to this port is taken."
    )

    _as_sockets_spell_it = field_validator("sender")(validators.as_sockets_spell_it)


class OpenEew(Table):
    topic: Annotated[str, AfterValidator(validators.check_filter)] = Field(
        default="iot-2/evt/status/fmt/json", description="Where the devices publish. It may hold `+` and `#`."
    )
    sample_rate_hz: float = Field(
        default=31.25, description="The rate that their firmware was built for: 31.25 or 125."
    )

    _a_rate_of_the_firmware = field_validator("sample_rate_hz")(validators.a_rate_of_the_firmware)


class Gateway(Table):
    name: str = Field(description="Its level of the topic, `eewd/waveforms/<name>/`. Make it the sender's login too.")
    stations: tuple[str, ...] = Field(min_length=1, description="The stations that it may send, each as `NET.STA`.")

    _one_level = field_validator("name")(validators.one_level)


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
    discovery_prefix: Annotated[str, AfterValidator(validators.check_topic_prefix)] = Field(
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
    mute_until: Annotated[datetime, AfterValidator(validators.with_offset)] | None = Field(
        default=None, description="Raise no new alert before this time, which states its offset from UTC."
    )
    log_format: LogFormat = Field(default="text", description="`text`, or `json` for one object a line.")
    profile: str = Field(default="global", description="The regional coefficients: a name or a file.")
    topic_prefix: Annotated[str, AfterValidator(validators.check_topic_prefix)] = Field(
        default="eewd", description="What every live topic begins with."
    )
    cap_sender: Annotated[str, AfterValidator(validators.check_cap_sender)] = Field(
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

    _each_server_once = field_validator("seedlink")(validators.each_server_once)
    _shakes_can_be_told_apart = field_validator("datacast")(validators.shakes_can_be_told_apart)
    _gateways_bind = field_validator("gateways")(validators.gateways_bind)
    _pushed_sites_exist = field_validator("push")(validators.pushed_sites_exist)
    _stages_can_meet = field_validator("stages")(validators.stages_can_meet)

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
