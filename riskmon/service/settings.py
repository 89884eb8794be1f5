"""The daemon's settings: the shape of a config file. Messages never repeat a secret."""

import base64
import binascii
import ipaddress
import re
from pathlib import PurePath
from typing import Annotated, Any, Literal, NamedTuple, Self
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, field_validator, model_validator

from riskmon.model.errors import quoted
from riskmon.model.fields import (
    Duration,
    FormatOne,
    Name,
    PlantId,
    PositiveDuration,
    Reference,
    Section,
    Text,
    as_text,
    check_name,
)
from riskmon.model.figures import Figures
from riskmon.model.units import DAY, YEAR, parse_time
from riskmon.monitor.alarms.rules import AlarmRules
from riskmon.monitor.signals.bindings import MAX_BINDINGS, Binding

SHORTEST_TOKEN = 16

Secret = Annotated[SecretStr, BeforeValidator(as_text)]


def _check_path(path: str) -> str:
    if "\0" in path:
        raise ValueError("a path cannot hold a NUL character; put a Windows path in single quotes")
    return path


FilePath = Annotated[Text, AfterValidator(_check_path)]


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _address(url: str, schemes: dict[str, int], expected: str) -> Address:
    try:
        parts = urlsplit(url)
        if parts.scheme in schemes and parts.hostname and parts.hostname.encode("idna") and url.isprintable():
            return Address(parts.hostname, schemes[parts.scheme] if parts.port is None else parts.port)
    except ValueError:
        pass
    raise ValueError(f"expected {expected}")


class _Shortened(Section):
    """A section that may be written as just the value of its first key."""

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, value: Any) -> Any:
        return {next(iter(cls.model_fields)): value} if isinstance(value, str | int) else value


class MqttSettings(_Shortened):
    url: Secret = SecretStr("embedded")
    """embedded, embedded:PORT, mqtt://[USER:PASSWORD@]HOST[:PORT], or mqtts://… for TLS."""
    prefix: Text = "riskmon"
    username: Text | None = None
    password: Secret | None = None
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    client_id: Name | None = None
    keepalive: Duration = Field(10.0, ge=1, le=65535)
    max_packet_bytes: int = Field(128_000, ge=16_000, le=268_435_455)
    """A payload that would not fit is shortened. The cloud brokers take 128 KB."""
    queues_qos0: bool = False
    """Whether the broker is set to keep messages at QoS 0 for a client that is away."""

    @field_validator("prefix")
    @classmethod
    def _levels(cls, prefix: str) -> str:
        if prefix.startswith("$"):
            raise ValueError("topics that start with $ are the broker's own")
        return "/".join(map(check_name, prefix.removesuffix("/").split("/")))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.address.port == 0:
            raise ValueError("the broker's port cannot be 0")
        if (self.ca_file or self.cert_file or self.key_file) and not self.uses_tls:
            raise ValueError("TLS files are given, but the URL does not start with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError('"key_file" needs "cert_file"')
        return self

    @property
    def is_embedded(self) -> bool:
        return self.url.get_secret_value().partition(":")[0] == "embedded"

    @property
    def uses_tls(self) -> bool:
        return self.url.get_secret_value().lower().startswith(("mqtts:", "ssl:"))

    @property
    def address(self) -> Address:
        url = self.url.get_secret_value()
        url = "mqtt://127.0.0.1" + url.removeprefix("embedded") if self.is_embedded else url
        schemes = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}
        return _address(url, schemes, "embedded, embedded:PORT, mqtt://HOST:PORT or mqtts://HOST:PORT")

    @property
    def credentials(self) -> tuple[str | None, str | None]:
        parts = urlsplit(self.url.get_secret_value())
        password = (
            self.password.get_secret_value() if self.password else parts.password and unquote(parts.password)
        )
        return self.username or (parts.username and unquote(parts.username)), password


class EdgeNodeSettings(Section):
    """The Sparkplug edge node that riskmon's figures appear under. Each plant is a device of it."""

    group: Name
    node: Name
    primary_host: Name | None = None
    """The host application that must be online before the node is born."""


class SparkplugSettings(Section):
    mqtt: MqttSettings | None = None
    """The broker that carries Sparkplug, if it is not the daemon's own."""
    host_id: Name | None = None
    """The name in its STATE topic. By default the prefix and the group, as in riskmon-default."""
    rebirth: bool = False
    """Whether riskmon may ask an edge node to send its births again, which is a command to that node."""
    reorder_timeout: Duration = Field(2.0, le=60)
    """How long a message that comes out of turn waits for those before it."""
    edge: EdgeNodeSettings | None = None

    @field_validator("mqtt")
    @classmethod
    def _outside(cls, mqtt: MqttSettings | None) -> MqttSettings | None:
        if mqtt and mqtt.is_embedded:
            raise ValueError(
                'give the "url" of an outside broker, or leave this out to use the daemon\'s own'
            )
        return mqtt


def _check_token(token: SecretStr) -> SecretStr:
    text = token.get_secret_value()
    if len(text) < SHORTEST_TOKEN or not (text.isascii() and text.isprintable()) or " " in text:
        raise ValueError(f"a token is at least {SHORTEST_TOKEN} ASCII characters, with no space")
    return token


Token = Annotated[Secret, AfterValidator(_check_token)]
Role = Literal["viewer", "operator"]


class User(Section):
    name: Name
    """Recorded with what the user does."""
    role: Role
    token: Token


class HttpSettings(_Shortened):
    listen: Text = "127.0.0.1:8080"
    tokens: tuple[User, ...] = ()
    viewer_token: Token | None = None
    operator_token: Token | None = None
    allow_open: bool = False
    """Allows listening beyond loopback with no token."""
    hosts: tuple[Text, ...] = ()
    """The names by which browsers reach the daemon, besides its addresses: a reverse proxy's, for one."""
    cert_file: FilePath | None = None
    key_file: FilePath | None = None

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if not (is_loopback(self.address.host) or self.users or self.allow_open):
            raise ValueError(
                f"listening on {self.address} would let anyone on the network act as an operator:"
                " set RISKMON_HTTP_OPERATOR_TOKEN or http.tokens, or pass --allow-open"
            )
        if len({user.token.get_secret_value() for user in self.users}) < len(self.users):
            raise ValueError("two users have the same token")
        if self.key_file and not self.cert_file:
            raise ValueError('"key_file" needs "cert_file"')
        return self

    @property
    def address(self) -> Address:
        listen = self.listen.removeprefix("http://").removesuffix("/")
        listen = f"127.0.0.1:{listen.lstrip(':')}" if listen.lstrip(":").isdigit() else listen
        return _address(f"http://{listen}", {"http": 8080}, f"HOST:PORT, not {quoted(self.listen)}")

    @property
    def users(self) -> list[User]:
        unnamed: dict[Role, SecretStr | None] = {"viewer": self.viewer_token, "operator": self.operator_token}
        return [*self.tokens, *(User(name=r, role=r, token=token) for r, token in unnamed.items() if token)]


def _check_http_url(url: SecretStr) -> SecretStr:
    _address(url.get_secret_value(), {"http": 80, "https": 443}, "a URL that starts with http:// or https://")
    return url


HttpUrl = Annotated[Secret, AfterValidator(_check_http_url)]


class AlertmanagerSettings(Section):
    """It may be written as just its URL, or as the list of a cluster's."""

    url: tuple[HttpUrl, ...] = Field(min_length=1, max_length=20)
    ca_file: FilePath | None = None

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, value: Any) -> Any:
        return {"url": value} if isinstance(value, str | int | list) else value

    @field_validator("url", mode="before")
    @classmethod
    def _split(cls, urls: Any) -> Any:
        """A variable holds several in one text. Only a comma before a scheme parts them."""
        return re.split(r"(?i)[,\s]+(?=https?://)", urls) if isinstance(urls, str) else urls


class Recipient(_Shortened):
    """Someone who is sent alerts in plain text."""

    url: Secret | None = None
    """An Apprise URL, such as mailtos://…"""
    url_file: FilePath | None = None
    """A file that holds it, since most hold a password."""
    name: Name = ""
    """By default the URL's scheme, or the file's name."""
    plants: tuple[PlantId, ...] | None = Field(None, min_length=1)
    """By default every plant."""
    level: Literal["warning", "critical", "danger"] = "warning"
    """The lowest that they are told of."""
    after: Duration = Field(0.0, le=30 * DAY)
    """How long an alarm must have awaited its acknowledgement."""

    @model_validator(mode="after")
    def _named(self) -> Self:
        if (self.url is None) == (self.url_file is None):
            raise ValueError('give either "url" or "url_file"')
        scheme = re.match(r"\s*(\w{1,30})://", self.url.get_secret_value()) if self.url else None
        if self.url is not None and not scheme:
            raise ValueError("expected an Apprise URL, such as mailtos://USER:PASSWORD@HOST?to=ADDRESS")
        name = self.name or check_name(scheme[1] if scheme else PurePath(self.url_file or "").stem)
        return self.model_copy(update={"name": name})


class WebhookSettings(_Shortened):
    url: HttpUrl
    ca_file: FilePath | None = None
    secret: Secret | None = None
    """whsec_ and the key in base64, as Standard Webhooks writes it; any other text is the key itself."""

    @model_validator(mode="after")
    def _readable(self) -> Self:
        try:
            self.key  # noqa: B018
        except binascii.Error:
            raise ValueError('after "whsec_" the secret must be base64') from None
        return self

    @property
    def key(self) -> bytes:
        text = self.secret.get_secret_value() if self.secret else ""
        encoded = text.removeprefix("whsec_")
        return (
            text.encode()
            if encoded == text
            else base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        )


class PlantSettings(_Shortened):
    model: FilePath
    id: PlantId | None = None
    """By default the model's name."""
    origin: Text | None = None
    """The RFC 3339 time at which its age was 0."""
    age: Duration | None = Field(None, le=1000 * YEAR)
    """Its age at the first start, where no origin is given."""
    sources: dict[Name, PositiveDuration] = {}
    """The diagnosers that must be heard from, each with its longest silence."""
    figures: dict[Reference, Figures] = {}
    """Its own priors, frequencies and part ages, by mode."""
    bindings: tuple[Binding, ...] = Field((), max_length=MAX_BINDINGS)
    bindings_file: FilePath | None = None
    """A table of more bindings, in CSV or XLSX."""
    alarms: AlarmRules | None = None
    """Its keys replace those of the daemon's `alarms`."""

    @field_validator("origin")
    @classmethod
    def _is_time(cls, origin: str | None) -> str | None:
        if origin is not None:
            parse_time(origin)
        return origin

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.origin is not None and self.age is not None:
            raise ValueError('give "origin" or "age", not both')
        return self


class Settings(Section):
    """A riskmon config. Paths are relative to the file."""

    format: FormatOne = 1
    plants: tuple[PlantSettings, ...] = ()
    age: Duration | None = Field(None, le=1000 * YEAR)
    """For plants that give neither an origin nor an age."""
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    sparkplug: SparkplugSettings = Field(default_factory=SparkplugSettings)
    http: HttpSettings = Field(default_factory=HttpSettings)
    data: FilePath = "riskmon-data"
    """The folder of the SQLite store."""
    store: Secret | None = None
    """postgresql://… instead of that store."""
    group: Name = "default"
    alarms: AlarmRules = Field(default_factory=AlarmRules)
    webhook: WebhookSettings | None = None
    alertmanager: AlertmanagerSettings | None = None
    notify: tuple[Recipient, ...] = Field((), max_length=200)
    retention: PositiveDuration = 90 * DAY
    """How long repeated reports and points of history are kept."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("notify", mode="before")
    @classmethod
    def _one_or_several(cls, recipients: Any) -> Any:
        return [recipients] if isinstance(recipients, str | dict) else recipients

    @field_validator("notify")
    @classmethod
    def _told_apart(cls, recipients: tuple[Recipient, ...]) -> tuple[Recipient, ...]:
        names = [recipient.name for recipient in recipients]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'two recipients are called {quoted(twice[0])}; give each its own "name"')
        return recipients

    @field_validator("store")
    @classmethod
    def _known_store(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("postgresql://", "postgres://", "sqlite:///")):
            raise ValueError("expected postgresql://… or sqlite:///PATH")
        return url
