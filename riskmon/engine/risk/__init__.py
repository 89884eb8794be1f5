"""Risk in a plant's own terms: frequencies, the baseline, spells above it, and their budgets."""
