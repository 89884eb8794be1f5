"""The worker: the one thread that changes plants and writes the store.

The rest of the daemon uses only the names below, and a test holds it to that. `Worker` has the methods
that other threads may call; every other module here runs on the worker's thread.
"""

from riskmon.service.worker.batch import Posted
from riskmon.service.worker.boundary import NotFound, Worker
from riskmon.service.worker.checks import MAX_PAYLOAD_BYTES, parse_payload
from riskmon.service.worker.fleet import Fleet, compile_fleet
from riskmon.service.worker.ingest import Handled
from riskmon.service.worker.loop import Delivery
from riskmon.service.worker.views import PlantSnapshot, PlantView

__all__ = [
    "MAX_PAYLOAD_BYTES",
    "Delivery",
    "Fleet",
    "Handled",
    "NotFound",
    "PlantSnapshot",
    "PlantView",
    "Posted",
    "Worker",
    "compile_fleet",
    "parse_payload",
]
