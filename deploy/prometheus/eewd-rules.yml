groups:
  - name: eewd
    rules:
      - alert: EewdUnreachable
        expr: up{job="eewd"} == 0 or absent(up{job="eewd"})
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: eewd does not answer. See journalctl -u eewd.

      - alert: EewdCannotAlert
        expr: eewd_can_alert == 0 unless eewd_muted == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: eewd runs, but could not alert. /healthz says why.

      - alert: EewdMuted
        expr: eewd_muted == 1
        labels: {severity: warning}
        annotations:
          summary: Alerts are muted. Remove mute_until when the work is done.

      - alert: EewdRestarting
        expr: changes(process_start_time_seconds{job="eewd"}[15m]) > 2
        labels: {severity: critical}
        annotations:
          summary: eewd keeps restarting. See journalctl -u eewd.

      - alert: EewdLinkDown
        expr: eewd_link_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.link }} link to {{ $labels.address }} is down.

      - alert: EewdStationsMissing
        expr: eewd_live_stations < 0.8 * eewd_stations
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over a fifth of the stations are not live. eewd check --connect names them.

      - alert: EewdStationsSuspect
        expr: eewd_suspect_stations > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Stations are left out for their gain or clock. /healthz names them.

      - alert: EewdDataLate
        expr: eewd_transport_latency_seconds > 5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Most data arrive late, or the host clock is fast.

      - alert: EewdHostClockSlow
        expr: eewd_transport_latency_seconds < -2
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Most stations are ahead of the host clock. Check NTP.

      - alert: EewdSheddingData
        expr: increase(eewd_drops_total{reason=~"overload|rate_limit"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Waveforms come faster than eewd takes them ({{ $labels.reason }}).

      - alert: EewdSlowToPublish
        expr: histogram_quantile(0.9, rate(eewd_packet_to_publish_seconds_bucket[10m])) > 0.5
        labels: {severity: warning}
        annotations:
          summary: Event messages take over 0.5 s to reach the broker.

      - alert: EewdMessagesExpired
        expr: increase(eewd_messages_expired_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: Event messages expired before the broker took them.

      - alert: EewdJournalDown
        expr: eewd_journal_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The journal cannot be written. Check the disk.

      - alert: EewdConfigNotInForce
        expr: eewd_config_in_force == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: A reload failed, or waits for a restart. See journalctl -u eewd.

      - alert: EewdInternalErrors
        expr: increase(eewd_internal_errors_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: eewd survived an internal error. Its log has the traceback.
