"""Modes, gates, laws, events, units and validation."""
