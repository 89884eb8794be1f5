modes:
  fan:
actions:
  stop: {sets: {fan: yes}}
# => 4: stop: sets.fan: expected true or false, not "yes"
