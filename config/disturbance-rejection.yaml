# yaml-language-server: $schema=../docs/model.schema.json
# Disturbances must be kept from the outputs: the case study of Dakil, Simon and Boukhobza (2015),
# written as zero patterns. As in the paper, the intact structure cannot reject q2: it can once c8
# has failed, which cuts q2 off. `riskmon check` warns of that.
#
#   riskmon analyze config/disturbance-rejection.yaml --at 100h
format: 1
name: disturbance-rejection
structures:
  process:
    states: [x1, x2, x3, x4, x5]
    inputs: [u1, u2]
    outputs: [y1, y2, y3]
    disturbances: [q1, q2]
    A:
      - [0, 0, 0, 1, 0]
      - [1, 1, 0, 0, 1]
      - [0, 0, 0, 0, {and: [c6, c7]}]
      - [0, 0, 0, 0, 0]
      - [0, 0, 0, 0, 0]
    B: [[c1, 0], [0, 0], [0, 0], [0, 0], [0, c2]]
    E: [[0, 0], [0, 0], [0, c8], [1, 0], [0, 0]]
    C:
      - [0, c5, 0, 0, 0]
      - [0, 0, c3, 0, 0]
      - [c4, 0, 0, 0, 0]
modes:
  c1: {exponential: {rate: 6e-5/h}}
  c2: {exponential: {rate: 4e-5/h}}
  c3: {exponential: {rate: 2e-5/h}}
  c4: {exponential: {rate: 0.002/h}}
  c5: {exponential: {rate: 0.001/h}}
  c6: {exponential: {rate: 0.002/h}}
  c7: {exponential: {rate: 0.002/h}}
  c8: {exponential: {rate: 0.4/h}}
  disturbed:
    label: A disturbance reaches the outputs
    severity: 2
    danger_threshold: 0.5
    cause: {loses: {structure: process, property: disturbance_rejection}}
