horizon: 0.0001ms
modes:
  fan:
# => 1: horizon: must be at least 1 µs, the step of riskmon's clock
