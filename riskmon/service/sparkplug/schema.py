"""The Sparkplug B payload, by the field numbers of the specification's chapter 6.

The classes are built when this is imported, so there is no generated code to tie riskmon to one release of
protobuf. Fields that riskmon never reads are left out, and protobuf skips them. Text is declared as bytes,
so that one name that is not UTF-8 does not cost a whole message.
"""

from enum import IntEnum
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory


class DataType(IntEnum):
    INT8 = 1
    INT16 = 2
    INT32 = 3
    INT64 = 4
    UINT8 = 5
    UINT16 = 6
    UINT32 = 7
    UINT64 = 8
    FLOAT = 9
    DOUBLE = 10
    BOOLEAN = 11
    STRING = 12
    DATE_TIME = 13
    TEMPLATE = 19


def _scalars(first: int) -> dict[int, str]:
    kinds = "uint32 int", "uint64 long", "float float", "double double", "bool boolean", "bytes string"
    return {number: f"{kind}_value" for number, kind in enumerate(kinds, first)}


# Each field is its type and its name. Those whose names end in "_value" exclude each other.
_MESSAGES = {
    "Payload": {
        1: "uint64 timestamp",
        2: "Metric[] metrics",
        3: "uint64 seq",
        4: "bytes uuid",
        5: "bytes body",
    },
    "Metric": {
        1: "bytes name",
        2: "uint64 alias",
        3: "uint64 timestamp",
        4: "uint32 datatype",
        5: "bool is_historical",
        7: "bool is_null",
        9: "PropertySet properties",
        **_scalars(10),
        16: "bytes bytes_value",
        17: "bytes dataset_value",
        18: "Template template_value",
    },
    "Template": {2: "Metric[] metrics", 4: "bytes template_ref", 5: "bool is_definition"},
    "PropertySet": {1: "bytes[] keys", 2: "PropertyValue[] values"},
    "PropertyValue": {1: "uint32 type", 2: "bool is_null", **_scalars(3)},
}


def _payload_class() -> Any:
    field_kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", package="riskmon", syntax="proto2")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for number, written in fields.items():
            kind, field_name = written.split()
            label = field_kinds.LABEL_REPEATED if kind.endswith("[]") else field_kinds.LABEL_OPTIONAL
            field = message.field.add(name=field_name, number=number, label=label)
            if (kind := kind.removesuffix("[]")) in _MESSAGES:
                field.type, field.type_name = field_kinds.TYPE_MESSAGE, f".riskmon.{kind}"
            else:
                field.type = getattr(field_kinds, f"TYPE_{kind.upper()}")
            if field_name.endswith("_value"):
                field.oneof_index = 0
        if any(field.HasField("oneof_index") for field in message.field):
            message.oneof_decl.add(name="value")
    pool: Any = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("riskmon.Payload"))


Payload = _payload_class()
