# yaml-language-server: $schema=../docs/model.schema.json
# A jacketed exothermic reactor. The figures are of a usual order of magnitude, and describe no real plant.
format: 1
name: reactor
danger_threshold: 0.5
modes:
  # Power, shared by both pumps and the agitator
  grid_lost:
    resource: grid
    label: Grid supply lost
    glm: {rate: 2e-5/h, repair_rate: 0.5/h}
  diesel_failed:
    resource: emergency diesel
    label: Diesel does not start
    probability: 0.02
  no_power:
    function: supply power
    label: No power
    cause: {and: [grid_lost, diesel_failed]}

  # Cooling
  pump_a_failed:
    resource: pump A
    label: Pump A failed
    exponential: {mttf: 60000h}
  pump_b_failed:
    resource: pump B
    label: Pump B failed
    weibull: {shape: 1.8, scale: 50000h}
  jacket_fouled:
    resource: jacket
    label: Jacket fouled
    fpe: {12000h: 0.02, 30000h: 0.1, 60000h: 0.3}
  fire_water_on:
    function: cool with fire water
    label: Fire water on the jacket
  no_circulation:
    function: circulate coolant
    label: No coolant circulation
    cause:
      or:
        - and: [pump_a_failed, pump_b_failed]
        - no_power
  cooling_lost:
    function: cool
    label: Cooling lost
    severity: 3
    cause:
      and:
        - or:
            - delay: {of: no_circulation, by: 5min} # the jacket's own inertia
            - delay: {of: jacket_fouled, by: 2h}
        - not: fire_water_on

  # Mixing
  agitator_failed:
    resource: agitator
    label: Agitator failed
    weibull: {shape: 2, scale: 80000h}
  no_mixing:
    function: mix
    label: No mixing
    cause: {or: [agitator_failed, no_power]}

  # The high-temperature trip
  sensor_1_failed: {resource: sensor 1, label: Temperature sensor 1 failed, exponential: {mttf: 90000h}}
  sensor_2_failed: {resource: sensor 2, label: Temperature sensor 2 failed, exponential: {mttf: 90000h}}
  sensor_3_failed: {resource: sensor 3, label: Temperature sensor 3 failed, exponential: {mttf: 90000h}}
  trip_unavailable:
    function: trip on high temperature
    label: Temperature trip unavailable
    severity: 2
    guidance: Read the local thermometer every 15 minutes until two sensors work.
    cause:
      vote: {at_least: 2, of: [sensor_1_failed, sensor_2_failed, sensor_3_failed]}

  # The reaction
  feed_stopped:
    function: feed
    label: Feed stopped
    severity: 1
  inhibitor_injected:
    function: stop the reaction
    label: Inhibitor injected
  overheated: # `sustained` carries a doubt through: a 45% diagnosis below gives 45% here
    function: hold temperature
    label: Contents overheated
    cause:
      sustained:
        of: {or: [cooling_lost, no_mixing]}
        for: 30min

  # Two quality rules. They are decisions taken at a level, which is what memory gates are for.
  batch_on_hold: # type 1: while overheating is more likely than not, and for an hour after
    function: release the batch
    label: Batch on hold
    cause:
      memory: {of: overheated, at_least: 0.5, for: 5min, lasts: 1h}
  batch_spoiled: # type 0: for good, until this mode is reported repaired
    resource: batch
    label: Batch spoiled
    severity: 2
    guidance: Quarantine the batch, and report it repaired once the vessel is recharged.
    cause:
      or:
        - memory: {of: batch_on_hold, for: 90min}
        - inhibitor_injected

  runaway:
    function: contain the reaction
    label: Thermal runaway
    severity: 10
    danger_threshold: 0.2 # nobody waits until a runaway is more likely than not
    guidance: Clear the reactor hall if no plan can be started in time.
    cause:
      and:
        - delay: {of: overheated, by: 15min}
        - not:
            delay: {of: feed_stopped, by: 10min} # what was fed has to react first
        - not: inhibitor_injected

actions:
  swap_pump_a:
    label: Swap in the spare for pump A
    repairs: [pump_a_failed]
    cost: 2
    takes: 25min
  open_fire_water:
    label: Open fire water to the jacket
    sets: {fire_water_on: true}
    cost: 3
    takes: 10min
  stop_feed:
    label: Stop the feed
    sets: {feed_stopped: true}
    cost: 5
    takes: 2min
  inject_inhibitor:
    label: Inject the inhibitor
    sets: {inhibitor_injected: true}
    cost: 20
    takes: 1min
