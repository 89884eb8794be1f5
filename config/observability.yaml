# yaml-language-server: $schema=../docs/model.schema.json
# A bilinear system must stay observable: the case study of Dakil, Simon and Boukhobza.
# c3 and c8 are sensors; cu1 and cu2 are actuators.
#
#   riskmon analyze config/observability.yaml --at 10h
format: 1
name: observability
structures:
  process:
    states: [x1, x2, x3, x4, x5, x6]
    inputs: [u1, u2]
    outputs: [y1, y2]
    edges:
      - {from: x1, to: x2, lost_if: {or: [c1, c2]}}
      - {from: x1, to: x2, input: u2, lost_if: {or: [c1, c2, cu2]}}
      - {from: x2, to: y1, lost_if: c3}
      - {from: x4, to: x2, input: u2, lost_if: {or: [{and: [c4, c5]}, cu2]}}
      - {from: x3, to: x4, lost_if: c6}
      - {from: x5, to: x6, input: u1, lost_if: {or: [c6, c7, cu1]}}
      - {from: x4, to: x6, lost_if: c5}
      - {from: x4, to: x6, input: u1, lost_if: {or: [c5, cu1]}}
      - {from: x6, to: y2, lost_if: c8}
      - {from: x4, to: y2, lost_if: {or: [c1, c5]}}
modes:
  cu1: {weibull: {shape: 1, scale: 100h}}
  cu2: {weibull: {shape: 0.9, scale: 200h}}
  c1: {weibull: {shape: 1, scale: 100h}}
  c2: {weibull: {shape: 0.9, scale: 200h}}
  c3: {exponential: {rate: 0.003/h}}
  c4: {exponential: {rate: 0.004/h}}
  c5: {exponential: {rate: 0.005/h}}
  c6: {exponential: {rate: 0.006/h}}
  c7: {exponential: {rate: 0.007/h}}
  c8: {exponential: {rate: 0.008/h}}
  unobservable:
    label: The state can no longer be estimated
    severity: 3
    danger_threshold: 0.5
    cause: {loses: {structure: process, property: observability}}
