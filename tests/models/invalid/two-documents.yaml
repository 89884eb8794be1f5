modes:
  fan:
---
modes:
  pump:
# => 3: the file holds more than one YAML document
