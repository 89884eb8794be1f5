"""Circuit → Diagram."""

from riskmon.engine.compiler.compilation import compile_circuit

__all__ = ["compile_circuit"]
