modes:
  fan: {probability: -0.1}
# => 2: fan: probability: probability -0.1 is outside [0, 1]
