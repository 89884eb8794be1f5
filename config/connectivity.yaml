# yaml-language-server: $schema=../docs/model.schema.json
# Every state must reach a sensor: the case study of Dakil, Simon and Boukhobza (2013).
#
#   riskmon analyze config/connectivity.yaml --at 50h
format: 1
name: connectivity
structures:
  process:
    states: [x1, x2, x3, x4, x5]
    outputs: [y1, y2, y3]
    edges:
      - {from: x1, to: x2, lost_if: {or: [c1, c2]}}
      - {from: x2, to: y1, lost_if: c2}
      - {from: x1, to: x3, lost_if: c1}
      - {from: x3, to: x1, lost_if: c3}
      - {from: x3, to: y2, lost_if: c4}
      - {from: x3, to: y3, lost_if: c5}
      - {from: x3, to: x4, lost_if: {and: [c3, c6]}}
      - {from: x4, to: x5, lost_if: c7}
      - {from: x5, to: y3, lost_if: c8}
modes:
  c1: {exponential: {rate: 0.001/h}}
  c2: {exponential: {rate: 0.002/h}}
  c3: {exponential: {rate: 0.003/h}}
  c4: {exponential: {rate: 0.004/h}}
  c5: {exponential: {rate: 0.005/h}}
  c6: {exponential: {rate: 0.006/h}}
  c7: {exponential: {rate: 0.007/h}}
  c8: {exponential: {rate: 0.008/h}}
  disconnected:
    label: Some state reaches no sensor
    severity: 2
    danger_threshold: 0.5
    cause: {loses: {structure: process, property: connectivity}}
