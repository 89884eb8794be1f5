"""Alarms: when they rise, what they say, and their life cycle."""
