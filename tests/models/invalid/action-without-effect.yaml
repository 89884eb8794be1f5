modes:
  fan:
actions:
  pray: {cost: 1}
# => 4: pray: an action needs "sets" or "repairs"
