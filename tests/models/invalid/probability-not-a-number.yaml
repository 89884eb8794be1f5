modes:
  fan: {probability: 30%}
  pump: {probability: .nan}
# => 2: fan: probability: expected a number, not "30%"
# => 3: pump: probability: expected a number, not ".nan"
