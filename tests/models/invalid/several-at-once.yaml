modes:
  fan: {probability: 2}
  hot: {cause: {and: [fen, burnt]}, lable: Hot}
  burnt: {cause: {delay: {of: hot, by: 5}}}
  fan:
# => 2: fan: probability: probability 2 is outside [0, 1]
# => 3: hot: lable: unknown key "lable"; did you mean "label"?
# => 3: hot: unknown mode "fen"; did you mean "fan"?
# => 4: burnt: by: duration "5" has no unit: write "5h" or "5s"
# => 4: burnt: cycle: hot -> burnt -> hot
# => 5: modes: duplicate key "fan", first given on line 2
