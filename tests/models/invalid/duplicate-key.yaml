modes:
  fan: {probability: 0.1}
  pump:
  fan: {probability: 0.2}
# => 4: modes: duplicate key "fan", first given on line 2
