# yaml-language-server: $schema=../docs/model.schema.json
# A petrol storage tank that can be overfilled from a pipeline. docs/risk.md works through it.
# The figures are typical of layer-of-protection studies, and describe no real plant. So are the tolerable
# frequency and the budgets: each site sets its own.
format: 1
name: tank
danger_threshold: 0.001

circumstances:
  filling: {label: The tank is being filled, default: true}
  storm: {label: Storm warning, multiplies: {trip_power_lost: 10}}
  still_air: {label: Still air keeps vapour on the site, multiplies: {ignition: 5}}

modes:
  # Initiating events
  gauge_stuck:
    resource: level gauge
    label: Level gauge sticks
    frequency: 0.08/y
  wrong_tank:
    function: line up the transfer
    label: Transfer lined up to the wrong tank
    frequency: 0.02/y

  # The first barrier: an alarm from a second transmitter, and the operator's response
  alarm_transmitter_failed:
    resource: high-level transmitter
    label: High-level transmitter failed
    periodic_test: {rate: 3e-6/h, every: 1y}
  operator_misses:
    function: respond to the alarm
    label: Operator does not respond in time
    probability: 0.1
  alarm_fails:
    function: alarm on high level
    label: High-level alarm and response fail
    cause: {or: [alarm_transmitter_failed, operator_misses]}

  # The second: an independent trip, with two switches of which one is enough
  switch_a_failed:
    resource: level switch A
    label: Level switch A failed
  switch_b_failed:
    resource: level switch B
    label: Level switch B failed
  inlet_valve_stuck:
    resource: inlet valve
    label: Inlet valve does not close
    periodic_test: {rate: 2e-6/h, every: 1y}
  trip_power_lost:
    resource: trip power supply
    label: Power to the trip lost
    glm: {rate: 1/y, repair_rate: 0.25/h}
  trip_fails:
    function: trip on high-high level
    label: High-high level trip fails
    cause:
      or:
        - and: [switch_a_failed, switch_b_failed]
        - inlet_valve_stuck
        - trip_power_lost

  # What stands in for the trip while it is out
  watch_posted:
    function: watch the level at the tank
    label: A watch stands at the tank
  watch_misses:
    function: stop the transfer by hand
    label: The watch does not stop the transfer
    probability: 0.2
  unwatched:
    function: watch the level at the tank
    label: Nobody at the tank stops the transfer
    cause: {or: [{not: watch_posted}, watch_misses]}

  ignition:
    function: keep ignition sources away
    label: The vapour ignites
    probability: 0.1

  # The hazards
  overfill:
    function: contain the product
    label: Tank overfills
    severity: 3
    tolerable: 5e-4/y
    risk_budget: 2e-5
    guidance: Do not start a transfer while the trip is out, unless a watch stands at the tank.
    cause:
      and:
        - filling # outside the delay too, so that stopping the transfer helps until the tank is full
        - delay:
            of: {and: [filling, {or: [gauge_stuck, wrong_tank]}, alarm_fails, trip_fails, unwatched]}
            by: 2h # the room left above the normal level
  explosion:
    function: prevent a vapour cloud explosion
    label: Vapour cloud explosion
    severity: 5
    tolerable: 2e-5/y
    risk_budget: 1e-6
    cause: {and: [overfill, ignition]}

common_causes:
  level_switches:
    model: beta
    members: [switch_a_failed, switch_b_failed]
    factors: [0.1]
    periodic_test: {rate: 2e-6/h, every: 1y}

actions:
  post_watch:
    label: Post a watch at the tank
    sets: {watch_posted: true}
    cost: 2
    takes: 15min
  stop_filling:
    label: Stop the transfer
    sets: {filling: false}
    cost: 10
    takes: 10min
