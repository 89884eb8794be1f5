"""A config with its models compiled."""

from dataclasses import dataclass

import structlog

from riskmon.engine.assessment import assess_mode
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.tree import Tree
from riskmon.service.config import Config
from riskmon.service.mqtt.topics import Routes

log = structlog.get_logger()


@dataclass(frozen=True)
class Fleet:
    """The plants that a daemon is to monitor, ready to be installed. Any thread may read it."""

    config: Config
    models: dict[str, CompiledModel]
    """By each. Plants whose models have the same content share one."""

    @property
    def routes(self) -> Routes:
        mqtt = self.config.settings.mqtt
        return Routes(mqtt.prefix, self.config.plants.values(), alone=mqtt.is_embedded)


def compile_fleet(config: Config, old: Fleet | None = None) -> Fleet:
    """Raises LimitError for a model that cannot be compiled."""
    by_hash = {compiled.tree.hash: compiled for compiled in old.models.values()} if old else {}
    by_identity: dict[int, CompiledModel] = {}
    for model in {id(each.model): each.model for each in config.plants.values()}.values():
        content = Tree(model).hash
        if content not in by_hash:
            by_hash[content] = compiled = CompiledModel(model, progress=_log_progress)
            forecast = Forecast(compiled)
            for mode in compiled.tree.monitored:
                forecast.curve(mode, 0.0)
            assess_mode(forecast, mode, 0.0, None)  # This loads the kernels, so a standby is ready too.
        by_identity[id(model)] = by_hash[content]
    return Fleet(config, {each.id: by_identity[id(each.model)] for each in config.plants.values()})


def _log_progress(text: str) -> None:
    log.debug("compiling", step=text)
