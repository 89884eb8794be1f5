# riskmon serve --config config/riskmon.yaml. Every key is described in docs/daemon.md.
format: 1
data: ../riskmon-data
alarms:
  criticity: {warning: 2, critical: 5}
plants:
  - model: projector.yaml
    age: 2000h
    bindings:
      - {topic: line1/fan/alarm, mode: fan_stuck, present: 1, absent: 0}
  - model: reactor.yaml
    id: r101
    age: 8000h
    bindings:
      - {topic: r101/pumps/+/state, mode: "pump_{1}_failed", present: TRIPPED, absent: [RUNNING, STANDBY]}
      - {topic: r101/agitator, field: rpm, mode: agitator_failed, below: 20, until: 40}
