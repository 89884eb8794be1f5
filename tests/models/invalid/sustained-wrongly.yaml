modes:
  heat:
  a: {cause: {sustained: {of: heat}}}
  b: {cause: {sustained: {of: heat, for: 30}}}
  c: {cause: {sustained: {of: haet, for: 30min}}}
  d: {cause: {sustaind: {of: heat, for: 30min}}}
# => 3: a: for: is missing
# => 4: b: for: duration "30" has no unit: write "30h" or "30s"
# => 5: c: unknown mode "haet"; did you mean "heat"?
# => 6: d: unknown gate "sustaind"; did you mean "sustained"?
