"""Reliability-aware load sharing."""
