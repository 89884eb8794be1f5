"""Plants from plain data or from YAML text."""

from riskmon import Plant
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.model.document import Document
from riskmon.model.validation import build_model


def model_of(source):
    data = parse_yaml(source).data if isinstance(source, str) else source
    return build_model(Document({"name": "test", **data}))


def plant_of(source, *events):
    plant = Plant(model_of(source))
    plant.apply(*events)
    return plant
