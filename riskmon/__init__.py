"""riskmon says what will go wrong in a plant, when, and what to do by when.

The names in `__all__` are the library's whole public surface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from riskmon.engine.analysis.results import Analysis
    from riskmon.engine.results import Assessment, Bounds, Date, Episode, ModeAssessment, Plan, WatchPoint
    from riskmon.formats.loading import load_model
    from riskmon.model.errors import EventError, InputError, LimitError, ModelError
    from riskmon.model.schema import Model
    from riskmon.monitor.plant import Plant

__all__ = [
    "Analysis",
    "Assessment",
    "Bounds",
    "Date",
    "Episode",
    "EventError",
    "InputError",
    "LimitError",
    "ModeAssessment",
    "Model",
    "ModelError",
    "Plan",
    "Plant",
    "WatchPoint",
    "load_model",
]

_HOMES = (
    "model.errors",
    "engine.results",
    "model.schema",
    "formats.loading",
    "monitor.plant",
    "engine.analysis",
)


def __getattr__(name: str) -> Any:
    # On first use, since the engine takes a second to import and `riskmon --help` needs none of it.
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"riskmon.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'riskmon' has no attribute {name!r}")
