modes:
  no_power:
actions:
  unplug:
    sets: {no_powr: true}
    repairs: [bulb]
# => 5: unplug: sets.no_powr: unknown mode "no_powr"; did you mean "no_power"?
# => 6: unplug: repairs: unknown mode "bulb"
