rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 10s
tests:
  - name: it has never been scraped
    interval: 10s
    alert_rule_test:
      - eval_time: 1m
        alertname: RiskmonNotMonitoring
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "riskmon is silent: its plants are not monitored."}

  - name: one group fails over, one is unready, one vanishes
    interval: 10s
    input_series:
      - {series: 'riskmon_ready{group="pair", instance="a"}', values: 1x5 stale}
      - {series: 'riskmon_ready{group="pair", instance="b"}', values: 0x6 1x60}
      - {series: 'riskmon_ready{group="unready", instance="c"}', values: 1x5 0x60}
      - {series: 'riskmon_ready{group="gone", instance="d"}', values: 1x5 stale}
    alert_rule_test:
      - {eval_time: 70s, alertname: RiskmonNotMonitoring, exp_alerts: []}
      - eval_time: 10m
        alertname: RiskmonNotMonitoring
        exp_alerts:
          - exp_labels: {severity: critical, group: unready}
            exp_annotations: {summary: "riskmon is silent in group unready: its plants are not monitored."}
          - exp_labels: {severity: critical, group: gone}
            exp_annotations: {summary: "riskmon is silent in group gone: its plants are not monitored."}

  - name: each other rule fires on its fault
    interval: 10s
    input_series:
      - {series: 'up{job="riskmon", instance="a"}', values: 0x30}
      - {series: 'riskmon_ready{group="g", instance="b"}', values: 1x30}
      - {series: 'riskmon_active{group="g", instance="b"}', values: 1x30}
      - {series: 'riskmon_active{group="g", instance="c"}', values: 1x30}
      - {series: 'riskmon_endpoint_up{target="webhook", instance="b"}', values: 0x30}
      - {series: 'riskmon_events_total{plant="p", outcome="rejected"}', values: 0x10 1x20}
      - {series: 'riskmon_event_latency_seconds_bucket{instance="b", le="10.0"}', values: 0x30}
      - {series: 'riskmon_event_latency_seconds_bucket{instance="b", le="60.0"}', values: 0+1x30}
      - {series: 'riskmon_event_latency_seconds_bucket{instance="b", le="+Inf"}', values: 0+1x30}
      - {series: 'riskmon_last_reload_successful{instance="b"}', values: 0x30}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="RiskmonDaemonDown"}', value: 1}
          - {labels: '{alertname="RiskmonTwoActive"}', value: 1}
          - {labels: '{alertname="RiskmonAlertsUndelivered"}', value: 1}
          - {labels: '{alertname="RiskmonEventsRejected"}', value: 1}
          - {labels: '{alertname="RiskmonAssessmentsLate"}', value: 1}
          - {labels: '{alertname="RiskmonReloadRefused"}', value: 1}
