# promtool test rules rules.test.yml
rule_files: [rules.yml]

tests:
  - name: brief faults raise no alert
    interval: 1m
    input_series:
      - {series: 'up{job="boilermon"}', values: 1x9 0 1x50}
      - {series: 'boilermon_stale{unit="a"}', values: 0x9 1 0x50}
      - {series: 'boilermon_source_up{unit="a", source="dcs"}', values: 1x9 0x3 1x50}
      - {series: 'boilermon_source_skew_seconds{unit="a", source="dcs"}', values: -2x60}
      - {series: 'boilermon_sink_up{unit="a", sink="db"}', values: 1x9 0x9 1x50}
      - {series: 'boilermon_sink_refusals_total{unit="a", sink="db"}', values: 3x30 0x30}
      - {series: 'boilermon_busy_seconds_total{unit="a"}', values: 0+1x60}
      - {series: 'boilermon_alarm{unit="a", priority="high", state="acknowledged"}', values: 1x60}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[1h])
        eval_time: 1h
        exp_samples: []

  - name: each lasting fault raises its own alert
    interval: 1m
    input_series:
      - {series: 'up{job="boilermon"}', values: 0x60}
      - {series: 'boilermon_unit_up{unit="b"}', values: 0x60}
      - {series: 'boilermon_stale{unit="a"}', values: 1x60}
      - {series: 'boilermon_engine_up{unit="a"}', values: 0x60}
      - {series: 'boilermon_store_up{unit="a"}', values: 0x60}
      - {series: 'boilermon_source_up{unit="a", source="dcs"}', values: 0x60}
      - {series: 'boilermon_source_skew_seconds{unit="a", source="dcs"}', values: -3600x60}
      - {series: 'boilermon_sink_up{unit="a", sink="db"}', values: 0x60}
      - {series: 'boilermon_sink_dropped_bytes_total{unit="a", sink="db"}', values: 0+9x60}
      - {series: 'boilermon_busy_seconds_total{unit="a"}', values: 0+50x60}
      - {series: 'boilermon_blow_handed_back{unit="a"}', values: 1x60}
      - {series: 'boilermon_alarm{unit="a", priority="high", state="unacknowledged"}', values: 1x60}
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 1h
        exp_samples: [{value: 12}]
    alert_rule_test:
      - alertname: BoilermonSourceDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, unit: a, source: dcs}
            exp_annotations: {summary: "a: source dcs is disconnected or sends no data."}

  - name: a daemon that is not scraped at all counts as down
    interval: 1m
    promql_expr_test:
      - expr: count(ALERTS{alertname="BoilermonDown", alertstate="firing"})
        eval_time: 3m
        exp_samples: [{value: 1}]
