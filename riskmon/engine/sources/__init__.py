"""Each independent source over time: its prior, and what the events on it have made of that."""
