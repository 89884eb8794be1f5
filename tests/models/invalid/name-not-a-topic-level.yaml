name: line/1
modes:
  "pump #2":
# => 1: name: name "line/1" cannot be an MQTT topic level: it holds /, + or #
# => 3: pump #2: name "pump #2" cannot be an MQTT topic level: it holds /, + or #
