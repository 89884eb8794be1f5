"""Why a mode is at risk: cut sets, importances, barriers, and the repairs that help most."""

from riskmon.engine.analysis.barriers import bow_ties
from riskmon.engine.analysis.explanation import analyze
from riskmon.engine.analysis.repairs import restoration
from riskmon.engine.analysis.results import Analysis, BowTies, ModeAnalysis, Restoration

__all__ = ["Analysis", "BowTies", "ModeAnalysis", "Restoration", "analyze", "bow_ties", "restoration"]
