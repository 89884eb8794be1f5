# riskmon sends its plants' alarms to Alertmanager itself. These rules say what it cannot: that it has failed.
groups:
  - name: riskmon
    rules:
      - alert: RiskmonNotMonitoring
        expr: |
          (max by (group) (max_over_time(riskmon_ready[7d])) unless max by (group) (riskmon_ready) == 1)
          or absent(riskmon_ready)
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "riskmon is silent{{ with $labels.group }} in group {{ . }}{{ end }}: its plants are not monitored."

      - alert: RiskmonDaemonDown
        expr: up{job="riskmon"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The daemon at {{ $labels.instance }} cannot be scraped."

      - alert: RiskmonTwoActive
        expr: sum by (group) (riskmon_active) > 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Group {{ $labels.group }} has several active daemons: give them one PostgreSQL store."

      - alert: RiskmonAlertsUndelivered
        expr: riskmon_endpoint_up == 0 and on (instance) riskmon_active == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot deliver alerts to its {{ $labels.target }}."

      - alert: RiskmonEventsRejected
        expr: sum by (plant) (increase(riskmon_events_total{outcome="rejected"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events for plant {{ $labels.plant }} are being refused: the log says why."

      - alert: RiskmonAssessmentsLate
        expr: histogram_quantile(0.9, sum by (instance, le) (rate(riskmon_event_latency_seconds_bucket[5m]))) > 10
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over 10 s to answer events."

      - alert: RiskmonReloadRefused
        expr: riskmon_last_reload_successful == 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has refused its config or a model, and would not restart on them."
