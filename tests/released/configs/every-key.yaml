# Every key of a released config. Never take one out.
format: 1
age: 10h
data: somewhere
store: postgresql://riskmon:password@127.0.0.1:5432/riskmon
group: east
retention: 30d
log_level: warning
mqtt:
  url: mqtts://127.0.0.1:8883
  prefix: site/riskmon
  username: riskmon
  password: password
  ca_file: ca.crt
  cert_file: client.crt
  key_file: client.key
  client_id: riskmon-east
  keepalive: 20s
http:
  listen: 127.0.0.1:8443
  tokens:
    - {name: control room, role: operator, token: the-control-room-s-token}
    - {name: prometheus, role: viewer, token: the-token-of-prometheus}
  viewer_token: a-token-for-any-viewer
  operator_token: a-token-for-any-operator
  allow_open: false
  hosts: [riskmon.example]
  cert_file: server.crt
  key_file: server.key
alarms:
  warning: 12h
  critical: 30min
  criticity: {warning: 2, critical: 5, danger: 8}
  deadband: 0.1
  off_delay: 10s
  max_shelve: 8h
webhook: {url: "https://127.0.0.1:9000/alerts", secret: whsec_c2VjcmV0, ca_file: ca.crt}
alertmanager: {url: "https://127.0.0.1:9093", ca_file: ca.crt}
plants:
  - model: ../stores/kiln.yaml
    id: first
    origin: 2026-01-01T00:00:00Z
    sources: {fdi: 30s}
    alarms: {critical: 2h}
    bindings:
      - {topic: kiln/fan, mode: fan_stuck, present: [1, TRIPPED], absent: 0, clears_as: repaired, source: fdi}
      - {topic: kiln/door, field: angles.0.degrees, mode: door_open, above: 10, until: 5}
      - {topic: kiln/fuel, mode: fuel_cut, below: 1, until: 2, clears_as: absent}
      - {topic: kiln/+/worn, mode: "{1}_worn", present: true}
      - {topic: kiln/pump, load: pump_down, deadband: 0.05}
  - model: ../stores/kiln.yaml
    id: second
    age: 2000h
