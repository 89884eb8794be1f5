# yaml-language-server: $schema=../docs/model.schema.json
# A drinking water network, after Salazar, Weber, Nejjari, Theilliol and Sarrate (2015).
# Rates, bounds and horizons are the paper's. It draws the network and the demand only as figures,
# so those are a reconstruction. Volumes are in m³ and flows in m³/s.
#
#   riskmon simulate config/water-network.yaml --plot water.png
format: 1
name: water-network
modes:
  pump1_down:
    resource: pump 1
    label: Pump 1 down (source to tank 1)
    exponential: {rate: 9.85e-4/h}
    load: {min: 0, max: 0.75}
  pump2_down:
    resource: pump 2
    label: Pump 2 down (source to tank 1)
    exponential: {rate: 10.7e-4/h}
    load: {min: 0, max: 0.75}
  pump3_down:
    resource: pump 3
    label: Pump 3 down (source to tank 1)
    exponential: {rate: 10.5e-4/h}
    load: {min: 0, max: 0.75}
  pump4_down:
    resource: pump 4
    label: Pump 4 down (source to tank 2)
    exponential: {rate: 1.4e-4/h}
    load: {min: 0, max: 1.2}
  pump5_down:
    resource: pump 5
    label: Pump 5 down (source to tank 2)
    exponential: {rate: 0.85e-4/h}
    load: {min: 0, max: 0.85}
  pump6_down:
    resource: pump 6
    label: Pump 6 down (tank 1 to tank 4)
    exponential: {rate: 0.8e-4/h}
    load: {min: 0, max: 1.6}
  pump7_down:
    resource: pump 7
    label: Pump 7 down (tank 3 to tank 4)
    exponential: {rate: 11.7e-4/h}
    load: {min: 0, max: 1.7}
  pump8_down:
    resource: pump 8
    label: Pump 8 down (tank 3 to tank 1)
    exponential: {rate: 0.6e-4/h}
    load: {min: 0, max: 0.85}
  pump9_down:
    resource: pump 9
    label: Pump 9 down (tank 2 to tank 1)
    exponential: {rate: 0.74e-4/h}
    load: {min: 0, max: 1.7}
  pump10_down:
    resource: pump 10
    label: Pump 10 down (tank 2 to tank 3)
    exponential: {rate: 0.78e-4/h}
    load: {min: 0, max: 1.6}
  tank2_unfed:
    function: feed tank 2
    cause: {and: [pump4_down, pump5_down]}
  tank3_unfed:
    function: feed tank 3
    cause: {or: [tank2_unfed, pump10_down]}
  tank1_unfed:
    function: feed tank 1
    cause:
      and:
        - pump1_down
        - pump2_down
        - pump3_down
        - or: [tank2_unfed, pump9_down]
        - or: [tank3_unfed, pump8_down]
  no_supply:
    function: supply the town
    label: No water reaches the town's tank
    severity: 4
    danger_threshold: 0.1
    cause:
      and:
        - or: [tank1_unfed, pump6_down]
        - or: [tank3_unfed, pump7_down]

control:
  system_failure: no_supply
  step: 1h
  horizons: {prediction: 24, control: 8}
  weights: mif
  states:
    tank1: {min: 25000, max: 65200, unit: m³, initial: 45100}
    tank2: {min: 2200, max: 3100, unit: m³, initial: 2650}
    tank3: {min: 5200, max: 14450, unit: m³, initial: 9825}
    tank4: {min: 3500, max: 11745, unit: m³, initial: 7622}
  actuators:
    pump1: {min: 0, max: 0.75, unit: m³/s, wears: pump1_down}
    pump2: {min: 0, max: 0.75, unit: m³/s, wears: pump2_down}
    pump3: {min: 0, max: 0.75, unit: m³/s, wears: pump3_down}
    pump4: {min: 0, max: 1.2, unit: m³/s, wears: pump4_down}
    pump5: {min: 0, max: 0.85, unit: m³/s, wears: pump5_down}
    pump6: {min: 0, max: 1.6, unit: m³/s, wears: pump6_down}
    pump7: {min: 0, max: 1.7, unit: m³/s, wears: pump7_down}
    pump8: {min: 0, max: 0.85, unit: m³/s, wears: pump8_down}
    pump9: {min: 0, max: 1.7, unit: m³/s, wears: pump9_down}
    pump10: {min: 0, max: 1.6, unit: m³/s, wears: pump10_down}
  demands:
    # 0.9 × (1 + 0.3 sin(2πt / 24 h))
    town: [0.9000, 0.9699, 1.0350, 1.0909, 1.1338, 1.1608, 1.1700, 1.1608,
           1.1338, 1.0909, 1.0350, 0.9699, 0.9000, 0.8301, 0.7650, 0.7091,
           0.6662, 0.6392, 0.6300, 0.6392, 0.6662, 0.7091, 0.7650, 0.8301]
  A:
    - [1, 0, 0, 0]
    - [0, 1, 0, 0]
    - [0, 0, 1, 0]
    - [0, 0, 0, 1]
  B:  # 1 m³/s moves 3600 m³ in a step
    - [3600, 3600, 3600,    0,    0, -3600,     0,  3600,  3600,     0]
    - [   0,    0,    0, 3600, 3600,     0,     0,     0, -3600, -3600]
    - [   0,    0,    0,    0,    0,     0, -3600, -3600,     0,  3600]
    - [   0,    0,    0,    0,    0,  3600,  3600,     0,     0,     0]
  E: [[0], [0], [0], [-3600]]
