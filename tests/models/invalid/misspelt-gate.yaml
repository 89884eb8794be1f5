modes:
  fan:
  hot:
    cause: {dealy: {of: fan, by: 1h}}
# => 4: hot: unknown gate "dealy"; did you mean "delay"?
