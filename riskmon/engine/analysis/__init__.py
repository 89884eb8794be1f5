"""Why a mode is at risk: cut sets, importances, and the repairs that help most."""

from riskmon.engine.analysis.explanation import analyze
from riskmon.engine.analysis.repairs import restoration
from riskmon.engine.analysis.results import Analysis, ModeAnalysis, Restoration

__all__ = ["Analysis", "ModeAnalysis", "Restoration", "analyze", "restoration"]
