"""Help pages that name their arguments as the manual does."""

import re
from typing import Any

from typer.core import TyperCommand

_SEND_EXAMPLES = """\b
Examples:
  riskmon send tank gauge_stuck present --probability 0.8
  riskmon send tank inlet_valve_stuck tested --coverage 0.9
  riskmon send tank inlet_valve_stuck out_of_service --in 3h --for 8h --id WO-118
  riskmon send tank storm on
  riskmon send tank stop_filling started --comment "permit 4471"
  riskmon send tank trip_fails present --observed
  riskmon send tank switch_a_failed present --or switch_b_failed
  riskmon send tank --retract WO-118
"""
EPILOGS = {"send": _SEND_EXAMPLES}

_TYPE_OF_ARGUMENT = re.compile(r"(?m)^(  [^-\s]\S*)( <\S+>)")


class PlainCommand(TyperCommand):
    """A command whose help shows no Python types, which some releases of typer put beside each argument."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.get_params(ctx) if each.param_type_name == "argument")
        return ["[OPTIONS]", *(each.metavar or str(each.name).upper() for each in arguments)]

    def get_help(self, ctx: Any) -> str:
        return _TYPE_OF_ARGUMENT.sub(lambda found: found[1] + " " * len(found[2]), super().get_help(ctx))
