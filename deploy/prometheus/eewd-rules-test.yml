# promtool test rules deploy/prometheus/eewd-rules-test.yml
rule_files: [eewd-rules.yml]
evaluation_interval: 15s

tests:
  - name: EewdUnreachable
    interval: 15s
    input_series:
      - {series: 'up{job="eewd"}', values: "0x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdUnreachable
        exp_alerts:
          - exp_labels: {severity: critical, job: eewd}
            exp_annotations: {summary: "eewd does not answer. See journalctl -u eewd."}

  - name: EewdCannotAlert
    interval: 15s
    input_series:
      - {series: 'eewd_can_alert{job="eewd"}', values: "0x40"}
      - {series: 'eewd_muted{job="eewd"}', values: "0x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdCannotAlert
        exp_alerts:
          - exp_labels: {severity: critical, job: eewd}
            exp_annotations: {summary: "eewd runs, but could not alert. /healthz says why."}

  - name: EewdMuted
    interval: 15s
    input_series:
      - {series: 'eewd_muted{job="eewd"}', values: "1x40"}
      - {series: 'eewd_can_alert{job="eewd"}', values: "0x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdMuted
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd}
            exp_annotations: {summary: "Alerts are muted. Remove mute_until when the work is done."}
      - {eval_time: 9m, alertname: EewdCannotAlert, exp_alerts: []}

  - name: EewdRestarting
    interval: 15s
    input_series:
      - {series: 'process_start_time_seconds{job="eewd"}', values: "0+30x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdRestarting
        exp_alerts:
          - exp_labels: {severity: critical, job: eewd}
            exp_annotations: {summary: "eewd keeps restarting. See journalctl -u eewd."}

  - name: EewdLinkDown
    interval: 15s
    input_series:
      - {series: 'eewd_link_up{job="eewd",link="seedlink",address="a:18000"}', values: "0x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdLinkDown
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd, link: seedlink, address: "a:18000"}
            exp_annotations: {summary: "The seedlink link to a:18000 is down."}

  - name: EewdStationsMissing
    interval: 15s
    input_series:
      - {series: 'eewd_live_stations{job="eewd"}', values: "7x40"}
      - {series: 'eewd_stations{job="eewd"}', values: "10x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdStationsMissing
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd}
            exp_annotations: {summary: "Over a fifth of the stations are not live. eewd check --connect names them."}

  - name: EewdStationsSuspect
    interval: 15s
    input_series:
      - {series: 'eewd_suspect_stations{job="eewd"}', values: "1x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdStationsSuspect
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd}
            exp_annotations: {summary: "Stations are left out for their gain or clock. /healthz names them."}

  - name: EewdDataLate
    interval: 15s
    input_series:
      - {series: 'eewd_transport_latency_seconds{job="eewd"}', values: "8x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdDataLate
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd}
            exp_annotations: {summary: "Most data arrive late, or the host clock is fast."}

  - name: EewdHostClockSlow
    interval: 15s
    input_series:
      - {series: 'eewd_transport_latency_seconds{job="eewd"}', values: "-5x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdHostClockSlow
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd}
            exp_annotations: {summary: "Most stations are ahead of the host clock. Check NTP."}

  - name: EewdSheddingData
    interval: 15s
    input_series:
      - {series: 'eewd_drops_total{job="eewd",reason="overload"}', values: "0+1x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdSheddingData
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd, reason: overload}
            exp_annotations: {summary: "Waveforms come faster than eewd takes them (overload)."}

  - name: EewdSlowToPublish
    interval: 15s
    input_series:
      - {series: 'eewd_packet_to_publish_seconds_bucket{job="eewd",le="0.5"}', values: "0x40"}
      - {series: 'eewd_packet_to_publish_seconds_bucket{job="eewd",le="1.0"}', values: "0+1x40"}
      - {series: 'eewd_packet_to_publish_seconds_bucket{job="eewd",le="+Inf"}', values: "0+1x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdSlowToPublish
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd}
            exp_annotations: {summary: "Event messages take over 0.5 s to reach the broker."}

  - name: EewdMessagesExpired
    interval: 15s
    input_series:
      - {series: 'eewd_messages_expired_total{job="eewd"}', values: "0x20 1x19"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdMessagesExpired
        exp_alerts:
          - exp_labels: {severity: critical, job: eewd}
            exp_annotations: {summary: "Event messages expired before the broker took them."}

  - name: EewdJournalDown
    interval: 15s
    input_series:
      - {series: 'eewd_journal_up{job="eewd"}', values: "0x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdJournalDown
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd}
            exp_annotations: {summary: "The journal cannot be written. Check the disk."}

  - name: EewdConfigNotInForce
    interval: 15s
    input_series:
      - {series: 'eewd_config_in_force{job="eewd"}', values: "0x40"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdConfigNotInForce
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd}
            exp_annotations: {summary: "A reload failed, or waits for a restart. See journalctl -u eewd."}

  - name: EewdInternalErrors
    interval: 15s
    input_series:
      - {series: 'eewd_internal_errors_total{job="eewd"}', values: "0x20 1x19"}
    alert_rule_test:
      - eval_time: 9m
        alertname: EewdInternalErrors
        exp_alerts:
          - exp_labels: {severity: warning, job: eewd}
            exp_annotations: {summary: "eewd survived an internal error. Its log has the traceback."}

  - name: A sound daemon with one short restart raises nothing
    interval: 15s
    input_series:
      - {series: 'up{job="eewd"}', values: "1x10 0 1x28"}
      - {series: 'process_start_time_seconds{job="eewd"}', values: "0x10 _ 170x28"}
      - {series: 'eewd_can_alert{job="eewd"}', values: "1x10 _ 0 1x27"}
      - {series: 'eewd_muted{job="eewd"}', values: "0x40"}
      - {series: 'eewd_link_up{job="eewd",link="seedlink"}', values: "1x10 _ 0 1x27"}
      - {series: 'eewd_live_stations{job="eewd"}', values: "9x10 _ 0 9x27"}
      - {series: 'eewd_stations{job="eewd"}', values: "10x40"}
      - {series: 'eewd_suspect_stations{job="eewd"}', values: "0x40"}
      - {series: 'eewd_transport_latency_seconds{job="eewd"}', values: "1x40"}
      - {series: 'eewd_drops_total{job="eewd",reason="duplicate"}', values: "0+5x40"}
      - {series: 'eewd_drops_total{job="eewd",reason="overload"}', values: "0x40"}
      - {series: 'eewd_packet_to_publish_seconds_bucket{job="eewd",le="0.02"}', values: "0+1x40"}
      - {series: 'eewd_packet_to_publish_seconds_bucket{job="eewd",le="+Inf"}', values: "0+1x40"}
      - {series: 'eewd_messages_expired_total{job="eewd"}', values: "0x40"}
      - {series: 'eewd_journal_up{job="eewd"}', values: "1x40"}
      - {series: 'eewd_config_in_force{job="eewd"}', values: "1x40"}
      - {series: 'eewd_internal_errors_total{job="eewd"}', values: "0x40"}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[10m])', eval_time: 9m, exp_samples: []}
