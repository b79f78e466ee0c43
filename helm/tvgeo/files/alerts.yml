# Compose mounts this file. The chart narrows each job selector to its release, and leaves out the group of a
# component that is turned off. Every alert has an entry in docs/operations.md.
groups:
  - name: tvgeo-worker
    rules:
      - alert: TvgeoWorkerDown
        expr: up{job='tvgeo-worker'} == 0 or absent(up{job='tvgeo-worker'})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A worker cannot be scraped, or there is none.
          runbook: docs/operations.md#tvgeoworkerdown

      - alert: TvgeoLagging
        expr: sum by (topic) (tvgeo_lag_records{job='tvgeo-worker'}) > 100000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Workers are over 100,000 records behind on {{ $labels.topic }}.
          runbook: docs/operations.md#tvgeolagging

      # A restore holds up the engines of its own worker, and through back-pressure every router.
      - alert: TvgeoStalled
        expr: |
          (
            tvgeo_loop_stalled_seconds{job='tvgeo-worker',loop='engines'} > 300
            unless on (instance) tvgeo_restore_remaining_records{job='tvgeo-worker'} > 0
          ) or (
            tvgeo_loop_stalled_seconds{job='tvgeo-worker',loop='router'} > 300
            unless on () tvgeo_restore_remaining_records{job='tvgeo-worker'} > 0
          )
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.loop }} loop of {{ $labels.instance }} commits nothing.
          runbook: docs/operations.md#tvgeostalled

      - alert: TvgeoPartitionHalted
        expr: max by (topic, partition, offset) (tvgeo_halted{job='tvgeo-worker'}) > 0
        labels: {severity: critical}
        annotations:
          summary: The record {{ $labels.topic }}:{{ $labels.partition }}:{{ $labels.offset }} has halted its partition.
          runbook: docs/operations.md#tvgeopartitionhalted

      # One burst, as at a rebalance, leaves the 10 minutes before the 15 are up.
      - alert: TvgeoAborting
        expr: increase(tvgeo_loop_aborts_total{job='tvgeo-worker'}[10m]) > 3
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.loop }} loop of {{ $labels.instance }} keeps aborting its transactions.
          runbook: docs/operations.md#tvgeoaborting

      - alert: TvgeoBacklogOld
        expr: max(tvgeo_backlog_age_seconds{job='tvgeo-worker'}) > 1800
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Propagation has not caught up for over 30 minutes.
          runbook: docs/operations.md#tvgeobacklogold

      - alert: TvgeoDeadLetters
        expr: sum by (cause) (increase(tvgeo_dead_letters_total{job='tvgeo-worker'}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Records were set aside as {{ $labels.cause }}.
          runbook: docs/operations.md#tvgeodeadletters

      - alert: TvgeoTaggedShareFell
        expr: |
          sum(rate(tvgeo_posts_total{job='tvgeo-worker',outcome='tagged'}[30m]))
            / sum(rate(tvgeo_posts_total{job='tvgeo-worker',outcome=~'tagged|untagged'}[30m]))
          < 0.7 * sum(rate(tvgeo_posts_total{job='tvgeo-worker',outcome='tagged'}[1d] offset 1h))
            / sum(rate(tvgeo_posts_total{job='tvgeo-worker',outcome=~'tagged|untagged'}[1d] offset 1h))
          and sum(increase(tvgeo_posts_total{job='tvgeo-worker',outcome=~'tagged|untagged'}[30m])) > 1000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The share of posts given a geotag is under 70% of the last day's.
          runbook: docs/operations.md#tvgeotaggedsharefell

      - alert: TvgeoRestoreStuck
        expr: |
          tvgeo_restore_remaining_records{job='tvgeo-worker'}
          >= (tvgeo_restore_remaining_records{job='tvgeo-worker'} offset 10m > 0)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The restore of partition {{ $labels.partition }} makes no progress.
          runbook: docs/operations.md#tvgeorestorestuck

      - alert: TvgeoDiskFilling
        expr: |
          tvgeo_disk_free_bytes{job='tvgeo-worker'} < 0.1 * tvgeo_disk_size_bytes{job='tvgeo-worker'}
          or tvgeo_disk_free_bytes{job='tvgeo-worker'} < 0.4 * tvgeo_disk_size_bytes{job='tvgeo-worker'}
          and predict_linear(tvgeo_disk_free_bytes{job='tvgeo-worker'}[6h], 86400) < 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The disk of {{ $labels.instance }} is 90% full, or will be full within a day.
          runbook: docs/operations.md#tvgeodiskfilling

  - name: tvgeo-sweep
    rules:
      # Until the first success, the day counts from when the oldest worker started.
      - alert: TvgeoSweepStale
        expr: |
          time() - (
            max(tvgeo_sweep_last_success_timestamp_seconds{job='tvgeo-worker'} > 0)
            or min(process_start_time_seconds{job='tvgeo-worker'})
          ) > 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: No sweep has succeeded for a day.
          runbook: docs/operations.md#tvgeosweepstale

      - alert: TvgeoSweepFailed
        expr: |
          max(tvgeo_sweep_last_failure_timestamp_seconds{job='tvgeo-worker'})
          > max(tvgeo_sweep_last_success_timestamp_seconds{job='tvgeo-worker'})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The last sweep failed.
          runbook: docs/operations.md#tvgeosweepfailed

  - name: tvgeo-service
    rules:
      - alert: TvgeoServiceDown
        expr: absent(tvgeo_ready{job='tvgeo-service'} == 1)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No replica of the lookup service is ready.
          runbook: docs/operations.md#tvgeoservicedown

  - name: tvgeo-follow
    rules:
      # Compose lists its followers as optional, since they are off until they are asked for.
      - alert: TvgeoSourceSilent
        expr: |
          tvgeo_follow_silence_seconds{job='tvgeo-follow'} > 900
          or up{job='tvgeo-follow'} == 0 unless max_over_time(up{job='tvgeo-follow',optional='true'}[1d]) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The follower {{ $labels.instance }} hears nothing from its source, or is down.
          runbook: docs/operations.md#tvgeosourcesilent
