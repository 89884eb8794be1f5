horizon: 400000d
modes:
  fan:
# => 1: horizon: must be at most 1000 years
