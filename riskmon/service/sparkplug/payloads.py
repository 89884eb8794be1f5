"""Sparkplug's topics and payloads, to and from plain values."""

import struct
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import orjson
from google.protobuf.message import DecodeError

from riskmon.model.errors import EventError, quoted
from riskmon.monitor.signals.bindings import SPARKPLUG
from riskmon.service.sparkplug.schema import DataType, Payload

MAX_BYTES = 16 * 2**20
"""Of a payload, and of what a compressed one unpacks to. A birth lists all of a device's metrics."""
BD_SEQ = "bdSeq"
REBIRTH = "Node Control/Rebirth"
BAD, GOOD, STALE = 0, 192, 500
"""The values of a metric's Quality property."""

_COMPRESSED = b"SPBV1.0_COMPRESSED"
"""The `uuid` by which Eclipse Tahu marks a payload whose body is another, compressed."""
_WINDOWS = {"DEFLATE": zlib.MAX_WBITS, "GZIP": zlib.MAX_WBITS + 16}
_SIGNED_BITS: dict[int, int] = {DataType.INT8: 8, DataType.INT16: 16, DataType.INT32: 32, DataType.INT64: 64}
_FIELDS = {
    DataType.INT32: "int_value",
    DataType.INT64: "long_value",
    DataType.DATE_TIME: "long_value",
    DataType.DOUBLE: "double_value",
    DataType.BOOLEAN: "boolean_value",
    DataType.STRING: "string_value",
}
_SINGLE = struct.Struct("f")


class Tag(NamedTuple):
    """A metric that riskmon publishes."""

    name: str
    datatype: DataType
    value: Any
    quality: int = GOOD


def topic_for(group: str, verb: str, node: str, device: str | None = None) -> str:
    return "/".join((SPARKPLUG, group, verb, node, *([device] if device else [])))


def state_topic(host_id: str) -> str:
    return f"{SPARKPLUG}/STATE/{host_id}"


def state_payload(is_online: bool, timestamp: int) -> bytes:
    return orjson.dumps({"online": is_online, "timestamp": timestamp})


def read_state(data: bytes) -> tuple[bool, float] | None:
    """Whether a host application is online, and as of when. None for anything else."""
    try:
        match orjson.loads(data):
            case {"online": bool(is_online), "timestamp": int(timestamp) | float(timestamp)}:
                return is_online, timestamp
    except orjson.JSONDecodeError:
        pass
    return None


def text_of(data: bytes) -> str:
    return data.decode(errors="replace")


def decode(data: bytes) -> Any:
    """Raises EventError."""
    payload = _parse(data)
    if payload.uuid != _COMPRESSED:
        return payload
    named = (text_of(each.string_value).upper() for each in payload.metrics if each.name == b"algorithm")
    if (algorithm := next(named, "DEFLATE")) not in _WINDOWS:
        raise EventError(f"the payload is compressed with {quoted(algorithm)}, not with DEFLATE or GZIP")
    unpacker = zlib.decompressobj(_WINDOWS[algorithm])
    try:
        unpacked = unpacker.decompress(payload.body, MAX_BYTES + 1)
    except zlib.error as error:
        raise EventError(f"the compressed payload is damaged: {error}") from None
    if not unpacker.eof and len(unpacked) <= MAX_BYTES:
        raise EventError("the compressed payload is cut short")
    return _parse(unpacked)


def _parse(data: bytes) -> Any:
    if len(data) > MAX_BYTES:
        raise EventError(f"the payload has more than the limit of {MAX_BYTES:,} bytes")
    try:
        return Payload.FromString(data)
    except DecodeError:
        why = (
            "it looks like JSON"
            if data[:1] == b"{"
            else "its protobuf is damaged, cut short or nested too deep"
        )
        raise EventError(f"not a Sparkplug B payload: {why}") from None


def value_of(metric: Any, datatype: int) -> Any:
    """None for a null. `datatype` is 0 where nothing has said it. Raises EventError for what is no signal.

    Whole numbers travel unsigned, in either of two fields whatever their type, and with or without their
    sign carried into the upper bits.
    """
    field = metric.WhichOneof("value")
    if field is None or metric.is_null:
        return None
    value = getattr(metric, field)
    if field in ("int_value", "long_value"):
        if bits := _SIGNED_BITS.get(datatype):
            value &= (1 << bits) - 1
            return value - (1 << bits) if value >> (bits - 1) else value
        if not datatype and value > 127:
            raise EventError("no birth has given its type, so its sign is not known")
        return value
    if field == "float_value":
        return _as_written(value)
    if field == "string_value":
        return text_of(value)
    if field in ("double_value", "boolean_value"):
        return value
    raise EventError(f"it holds a {field.removesuffix('_value')} value, not a number, a Boolean or text")


def _as_written(single: float) -> float:
    """A Float of 0.1 arrives as 0.10000000149, which would be above a limit of 0.1."""
    for digits in (6, 7, 8):
        short = float(f"{single:.{digits}g}")
        if abs(short) < 3.4e38 and _SINGLE.unpack(_SINGLE.pack(short))[0] == single:
            return short
    return single


def quality_flaw(metric: Any) -> str | None:
    """A metric with no Quality property is good."""
    if not metric.HasField("properties") or b"Quality" not in metric.properties.keys:
        return None
    values = dict(zip(metric.properties.keys, metric.properties.values, strict=False))
    sent = values.get(b"Quality")
    field = None if sent is None or sent.is_null else sent.WhichOneof("value")
    code = getattr(sent, field) if field in ("int_value", "long_value") else None
    names = {BAD: "bad", STALE: "stale", None: "not a quality code"}
    return None if code == GOOD else f"its quality is {names.get(code, code)}"


def bd_seq_of(payload: Any) -> int | None:
    for metric in payload.metrics:
        if metric.name == BD_SEQ.encode() and metric.WhichOneof("value") in ("int_value", "long_value"):
            return int(metric.int_value or metric.long_value)
    return None


def encode(tags: Iterable[Tag], timestamp: int, seq: int | None = None) -> bytes:
    """Every metric has its name and its type, since some readers cannot do without them in data messages."""
    payload = Payload(timestamp=timestamp, seq=seq)
    for name, datatype, value, quality in tags:
        metric = payload.metrics.add(name=name.encode(), timestamp=timestamp, datatype=datatype)
        if value is None:
            metric.is_null = True
        else:
            setattr(metric, _FIELDS[datatype], value.encode() if isinstance(value, str) else value)
        if quality != GOOD:
            metric.properties.keys.append(b"Quality")
            metric.properties.values.add(type=DataType.INT32, int_value=quality)
    return bytes(payload.SerializeToString())
