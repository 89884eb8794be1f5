# The model of the plant in the released stores.
format: 1
name: kiln
modes:
  fan_stuck: {fpe: {1000h: 0.3}}
  door_open: {}
  fuel_cut: {}
  seal_worn: {severity: 1}
  pump_down: {severity: 2, exponential: {rate: 1e-4/h}, load: {min: 0, max: 1}}
  overheated:
    severity: 4
    cause: {and: [{delay: {of: fan_stuck, by: 20min}}, {not: fuel_cut}]}
actions:
  cut_fuel: {sets: {fuel_cut: true}}
