modes:
  fan:
action:
  stop: {sets: {fan: true}}
# => 3: action: unknown key "action"; did you mean "actions"?
