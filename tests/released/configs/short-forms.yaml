# Each section that a release let be written as the value of its first key.
plants: [../stores/kiln.yaml]
mqtt: embedded:1884
http: 8081
store: sqlite:///somewhere/riskmon.db
webhook: http://127.0.0.1:9000/alerts
alertmanager: http://127.0.0.1:9093
