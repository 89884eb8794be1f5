modes:
  fan: {probability: 0.1, exponential: {mttf: 1000h}}
# => 2: fan: give one prior, not probability and exponential
