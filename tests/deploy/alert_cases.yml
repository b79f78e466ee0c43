# promtool's unit tests. A case gives series with a sample a minute, and asks what fires at some times.
# test_alerts.py fills in what is the same in every case, and runs them.
# A run of zeros is written 0+0xN, since promtool can read 0xN as one hexadecimal number.
evaluation_interval: 1m

tests:
  - name: a worker restarts, and later stays down
    input_series:
      - {series: 'up{job="tvgeo-worker",instance="a"}', values: 1x5 0+0x2 1x10 0+0x10}
    alert_rule_test:
      - {alertname: TvgeoWorkerDown, eval_time: 8m}
      - alertname: TvgeoWorkerDown
        eval_time: 28m
        exp_alerts:
          - exp_labels: {severity: critical, job: tvgeo-worker, instance: a}

  - name: there is no worker at all
    alert_rule_test:
      - alertname: TvgeoWorkerDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: tvgeo-worker}

  - name: a burst is worked off, and then lag grows across partitions
    input_series:
      - {series: 'tvgeo_lag_records{job="tvgeo-worker",topic="in",partition="0"}', values: 500000x10 0+0x10 60000x20}
      - {series: 'tvgeo_lag_records{job="tvgeo-worker",topic="in",partition="1"}', values: 0+0x21 60000x20}
    alert_rule_test:
      - {alertname: TvgeoLagging, eval_time: 10m}
      - alertname: TvgeoLagging
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, topic: in}

  - name: the engines of one worker stop, while its router and the other worker commit
    input_series:
      - {series: 'tvgeo_loop_stalled_seconds{job="tvgeo-worker",instance="a",loop="engines"}', values: 4x20 60+60x20}
      - {series: 'tvgeo_loop_stalled_seconds{job="tvgeo-worker",instance="a",loop="router"}', values: 1x41}
      - {series: 'tvgeo_loop_stalled_seconds{job="tvgeo-worker",instance="b",loop="engines"}', values: 1x41}
    alert_rule_test:
      - {alertname: TvgeoStalled, eval_time: 29m}
      - alertname: TvgeoStalled
        eval_time: 32m
        exp_alerts:
          - exp_labels: {severity: critical, job: tvgeo-worker, instance: a, loop: engines}

  - name: a bad record halts a partition, until it is set aside
    input_series:
      - {series: 'tvgeo_halted{job="tvgeo-worker",instance="a",topic="in",partition="0"}', values: 0+0x30}
      - {series: 'tvgeo_halted{job="tvgeo-worker",instance="a",topic="in",partition="1",offset="12345678"}', values: _x5 1x10 stale}
    alert_rule_test:
      - {alertname: TvgeoPartitionHalted, eval_time: 4m}
      - alertname: TvgeoPartitionHalted
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, topic: in, partition: "1", offset: "12345678"}
      - {alertname: TvgeoPartitionHalted, eval_time: 18m}

  - name: a restore excuses its own engines and every router while it lasts, and never the engines of another worker
    input_series:
      - {series: 'tvgeo_loop_stalled_seconds{job="tvgeo-worker",instance="a",loop="engines"}', values: 0+60x60}
      - {series: 'tvgeo_loop_stalled_seconds{job="tvgeo-worker",instance="b",loop="engines"}', values: 0+60x60}
      - {series: 'tvgeo_loop_stalled_seconds{job="tvgeo-worker",instance="b",loop="router"}', values: 0+60x60}
      - {series: 'tvgeo_restore_remaining_records{job="tvgeo-worker",instance="a",partition="0"}', values: 3000-100x30 0+0x30}
    alert_rule_test:
      - {alertname: TvgeoRestoreStuck, eval_time: 25m}
      - {alertname: TvgeoRestoreStuck, eval_time: 55m}
      - alertname: TvgeoStalled
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, job: tvgeo-worker, instance: b, loop: engines}
      - alertname: TvgeoStalled
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: critical, job: tvgeo-worker, instance: a, loop: engines}
          - exp_labels: {severity: critical, job: tvgeo-worker, instance: b, loop: engines}
          - exp_labels: {severity: critical, job: tvgeo-worker, instance: b, loop: router}

  - name: a rebalance aborts a few transactions, another loop one now and then, and a third one every minute
    input_series:
      - {series: 'tvgeo_loop_aborts_total{job="tvgeo-worker",instance="a",loop="router"}', values: 0+0x5 10 20x60}
      - {series: 'tvgeo_loop_aborts_total{job="tvgeo-worker",instance="b",loop="router"}', values: 0+0.2x60}
      - {series: 'tvgeo_loop_aborts_total{job="tvgeo-worker",instance="a",loop="engines"}', values: 0+0x20 1+1x40}
    alert_rule_test:
      - {alertname: TvgeoAborting, eval_time: 14m}
      - {alertname: TvgeoAborting, eval_time: 30m}
      - alertname: TvgeoAborting
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning, job: tvgeo-worker, instance: a, loop: engines}

  - name: a restore stops
    input_series:
      - {series: 'tvgeo_restore_remaining_records{job="tvgeo-worker",partition="3"}', values: 3000-100x10 2000x30}
    alert_rule_test:
      - alertname: TvgeoRestoreStuck
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, job: tvgeo-worker, partition: "3"}

  - name: the backlog never empties
    input_series:
      - {series: 'tvgeo_backlog_age_seconds{job="tvgeo-worker"}', values: 0+60x60}
    alert_rule_test:
      - {alertname: TvgeoBacklogOld, eval_time: 25m}
      - {alertname: TvgeoBacklogOld, eval_time: 40m, exp_alerts: [exp_labels: {severity: warning}]}

  - name: one record is set aside
    input_series:
      - {series: 'tvgeo_dead_letters_total{job="tvgeo-worker",cause="unreadable"}', values: 0+0x10 1x40}
    alert_rule_test:
      - {alertname: TvgeoDeadLetters, eval_time: 10m}
      - {alertname: TvgeoDeadLetters, eval_time: 12m, exp_alerts: [exp_labels: {severity: warning, cause: unreadable}]}
      - {alertname: TvgeoDeadLetters, eval_time: 40m}

  - name: the tagged share falls from a half to a tenth
    input_series:
      - {series: 'tvgeo_posts_total{job="tvgeo-worker",outcome="tagged"}', values: 0+500x180 90100+100x60}
      - {series: 'tvgeo_posts_total{job="tvgeo-worker",outcome="untagged"}', values: 0+500x180 90900+900x60}
    alert_rule_test:
      - {alertname: TvgeoTaggedShareFell, eval_time: 180m}
      - {alertname: TvgeoTaggedShareFell, eval_time: 230m, exp_alerts: [exp_labels: {severity: warning}]}

  - name: a trickle of untagged posts says nothing about the share
    input_series:
      - {series: 'tvgeo_posts_total{job="tvgeo-worker",outcome="tagged"}', values: 0+500x180 90000x60}
      - {series: 'tvgeo_posts_total{job="tvgeo-worker",outcome="untagged"}', values: 0+500x180 90001+1x60}
    alert_rule_test:
      - {alertname: TvgeoTaggedShareFell, eval_time: 230m}

  - name: one disk is steady, one nearly full, and one filling fast
    input_series:
      - {series: 'tvgeo_disk_size_bytes{job="tvgeo-worker",instance="steady"}', values: 1000x60}
      - {series: 'tvgeo_disk_free_bytes{job="tvgeo-worker",instance="steady"}', values: 300x60}
      - {series: 'tvgeo_disk_size_bytes{job="tvgeo-worker",instance="full"}', values: 1000x60}
      - {series: 'tvgeo_disk_free_bytes{job="tvgeo-worker",instance="full"}', values: 50x60}
      - {series: 'tvgeo_disk_size_bytes{job="tvgeo-worker",instance="filling"}', values: 1000x60}
      - {series: 'tvgeo_disk_free_bytes{job="tvgeo-worker",instance="filling"}', values: 390-1x60}
    alert_rule_test:
      - {alertname: TvgeoDiskFilling, eval_time: 10m}
      - alertname: TvgeoDiskFilling
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, job: tvgeo-worker, instance: full}
          - exp_labels: {severity: warning, job: tvgeo-worker, instance: filling}

  - name: a new deployment never sweeps
    input_series:
      - {series: 'process_start_time_seconds{job="tvgeo-worker"}', values: 0+0x1500}
      - {series: 'tvgeo_sweep_last_success_timestamp_seconds{job="tvgeo-worker"}', values: 0+0x1500}
      - {series: 'tvgeo_sweep_last_failure_timestamp_seconds{job="tvgeo-worker"}', values: 0+0x1500}
    alert_rule_test:
      - {alertname: TvgeoSweepStale, eval_time: 23h}
      - {alertname: TvgeoSweepFailed, eval_time: 23h}
      - {alertname: TvgeoSweepStale, eval_time: 25h, exp_alerts: [exp_labels: {severity: warning}]}

  - name: sweeps stop after one success, and a restart of the workers does not hide it
    input_series:
      - {series: 'process_start_time_seconds{job="tvgeo-worker"}', values: 0+0x1400 84000x200}
      - {series: 'tvgeo_sweep_last_success_timestamp_seconds{job="tvgeo-worker"}', values: 0+0x60 3600x1540}
    alert_rule_test:
      - {alertname: TvgeoSweepStale, eval_time: 25h}
      - {alertname: TvgeoSweepStale, eval_time: 26h, exp_alerts: [exp_labels: {severity: warning}]}

  - name: a sweep fails, and the next succeeds
    input_series:
      - {series: 'tvgeo_sweep_last_failure_timestamp_seconds{job="tvgeo-worker"}', values: 0+0x10 600x60}
      - {series: 'tvgeo_sweep_last_success_timestamp_seconds{job="tvgeo-worker"}', values: 60x40 2400x30}
    alert_rule_test:
      - {alertname: TvgeoSweepFailed, eval_time: 30m, exp_alerts: [exp_labels: {severity: warning}]}
      - {alertname: TvgeoSweepFailed, eval_time: 45m}

  - name: one replica of the service is enough, and none is not
    input_series:
      - {series: 'tvgeo_ready{job="tvgeo-service",instance="a"}', values: 0+0x60}
      - {series: 'tvgeo_ready{job="tvgeo-service",instance="b"}', values: 1x20 0+0x40}
    alert_rule_test:
      - {alertname: TvgeoServiceDown, eval_time: 20m}
      - {alertname: TvgeoServiceDown, eval_time: 35m, exp_alerts: [exp_labels: {severity: critical}]}

  - name: a source falls silent, and is heard again
    input_series:
      - {series: 'tvgeo_follow_silence_seconds{job="tvgeo-follow",instance="a"}', values: 0+60x30 0+0x10}
      - {series: 'up{job="tvgeo-follow",instance="a"}', values: 1+0x41}
    alert_rule_test:
      - {alertname: TvgeoSourceSilent, eval_time: 19m}
      - alertname: TvgeoSourceSilent
        eval_time: 25m
        exp_alerts: [exp_labels: {severity: critical, job: tvgeo-follow, instance: a}]
      - {alertname: TvgeoSourceSilent, eval_time: 35m}

  - name: a follower that is down is reported, unless it is optional and was never started
    input_series:
      - {series: 'up{job="tvgeo-follow",instance="never"}', values: 0+0x20}
      - {series: 'up{job="tvgeo-follow",instance="off",optional="true"}', values: 0+0x20}
      - {series: 'up{job="tvgeo-follow",instance="died",optional="true"}', values: 1 0+0x20}
    alert_rule_test:
      - alertname: TvgeoSourceSilent
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: tvgeo-follow, instance: never}
          - exp_labels: {severity: critical, job: tvgeo-follow, instance: died, optional: "true"}
