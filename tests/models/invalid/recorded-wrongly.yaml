modes:
  a: {periodic_test: {rate: 1e-4/h, every: 720h, recordd: true}}
  b: {periodic_test: {rate: 1e-4/h, every: 720h, recorded: 1}}
# => 2: a: periodic_test.recordd: unknown key "recordd"; did you mean "recorded"?
# => 3: b: periodic_test.recorded: expected true or false, not "1"
