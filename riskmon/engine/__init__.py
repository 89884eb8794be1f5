"""Curves, evidence, compiled diagrams, assessment, safing and importance."""
