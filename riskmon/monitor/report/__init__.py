"""The account of a past period: how much risk was run, and why."""
