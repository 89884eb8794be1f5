# A model to start from: two cooling pumps, and a vessel that overheats without them.
# The figures are examples. Replace them with your plant's, and run `riskmon check model.yaml`.
format: 1
name: plant # its name in topics, routes and `riskmon send`
danger_threshold: 0.1 # the probability that counts as danger

circumstances: # what the plant is doing; never a fault
  running: {label: The unit is running, default: true}

modes:
  # Faults of equipment. Each has a prior, which says how likely it is while nothing is reported.
  duty_pump_failed:
    label: Duty pump failed
    exponential: {mttf: 40000h}
  standby_pump_failed:
    label: Standby pump does not start
    periodic_test: {rate: 1e-5/h, every: 30d} # a hidden fault, which a monthly test reveals

  # What follows from them. A `cause` is a mode or a gate: and, or, not, vote, delay, sustained.
  no_cooling:
    label: No cooling
    cause: {and: [duty_pump_failed, standby_pump_failed]}
  overheating:
    label: Vessel overheats
    severity: 4 # a severity makes a mode monitored
    guidance: Keep people away from the vessel until it is cooled again.
    cause:
      delay: {of: {and: [running, no_cooling]}, by: 45min}

actions: # what an operator can do; riskmon finds which of them help, and by when
  shut_down:
    label: Shut the unit down
    sets: {overheating: false}
    cost: 10
    takes: 15min
  mend_duty_pump:
    label: Mend the duty pump
    repairs: [duty_pump_failed]
    cost: 2
    takes: 4h
