modes:
  fan_stuck: {probability: 0.1}
  bulb_burnt:
    cause: fan_stuk
# => 4: bulb_burnt: unknown mode "fan_stuk"; did you mean "fan_stuck"?
