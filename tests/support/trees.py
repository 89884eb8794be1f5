"""The public fault trees' known answers."""

import json

from tests.support.files import shared


def aralia_answers():
    return json.loads(shared("trees/aralia/expected.json").read_text())
