# These rules watch boilermon itself. The plant's limits belong in the config's [alarms].
groups:
  - name: boilermon
    rules:
      - alert: BoilermonDown
        expr: up{job="boilermon"} == 0 or absent(up{job="boilermon"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "boilermon does not respond. Its monitoring has stopped, and the DCS blows soot on its timers."
      - alert: BoilermonUnitFailed
        expr: boilermon_unit_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.unit }}: the daemon cannot run this unit. Read its log."
      - alert: BoilermonStale
        expr: boilermon_stale == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.unit }}: the results are stale. Check the sources and the log."
      - alert: BoilermonCalculationFailing
        expr: boilermon_engine_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.unit }}: a calculation has failed. Read the log."
      - alert: BoilermonStoreFailing
        expr: boilermon_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.unit }}: the life ledger is not being saved. Check the disk."
      - alert: BoilermonSourceDown
        expr: boilermon_source_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }}: source {{ $labels.source }} is disconnected or sends no data."
      - alert: BoilermonClockSkew
        expr: abs(boilermon_source_skew_seconds) > 60
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }}: the clock of {{ $labels.source }} differs from the host's by over 1 min."
      - alert: BoilermonSinkDown
        expr: boilermon_sink_up == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }}: writes to {{ $labels.sink }} fail. The results are queued."
      - alert: BoilermonSinkLosingData
        expr: >-
          increase(boilermon_sink_dropped_bytes_total[1h]) > 0
          or increase(boilermon_sink_refusals_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }}: some results will never reach {{ $labels.sink }}."
      - alert: BoilermonOverloaded
        expr: rate(boilermon_busy_seconds_total[10m]) > 0.5
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }}: computing takes over half of the time."
      - alert: BoilermonBlowingHandedBack
        expr: boilermon_blow_handed_back == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }}: sootblowing is back on the DCS's timers until an operator sets a mode."
      - alert: BoilermonAlarmUnacknowledged
        expr: boilermon_alarm{priority="high", state="unacknowledged"}
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.unit }}: alarm {{ $labels.name }} has been unacknowledged for 10 min."
