modes:
  fan: {exponential: {mttf: 20m}}
# => 2: fan: exponential.mttf: unknown unit "m" in "20m"; the units are ms, s, min, h, d and y
