"""Fitting a payload into one packet. A broker drops the connection over a packet that is too large."""

from datetime import datetime, timedelta
from typing import Any

import orjson

from riskmon.model.units import format_time

NOTE = "some lists are cut short to fit into one MQTT packet; the HTTP API has them whole"


def shortened(payload: bytes, limit: int) -> bytes:
    """The same JSON object with its longest lists cut, and their keys named under `shortened`.

    Lists are ordered from the nearest or the most important, so it is their ends that go.
    """
    data: dict[str, Any] = orjson.loads(payload)
    data["shortened"] = cut = []
    if "warnings" in data:
        data["warnings"].insert(0, NOTE)
    while len(payload := orjson.dumps(data)) > limit:
        key = max(data, key=lambda key: len(orjson.dumps(data[key])))
        value = data[key]
        if key not in cut:
            cut.append(key)
        if isinstance(value, list | str) and len(value) > 1:
            kept = len(value) * 3 // 4
            if key == "fpe":
                data["fpe_until"] = _date(data["now"], data[key][kept]["from_s"])
            data[key] = value[:kept]
        else:
            data[key] = [] if isinstance(value, list) else None
    return payload


def _date(now: dict[str, Any], age: float) -> dict[str, Any]:
    try:
        time = format_time(datetime.fromisoformat(now["time"]) + timedelta(seconds=age - now["age_s"]))
    except OverflowError:
        time = None
    return {"age_s": age, "time": time}
