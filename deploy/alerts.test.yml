# For `promtool test rules`: each alert is quiet while all is well, and then fires.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="moid", instance="a"}', values: 1 0 1 0x5}
      - {series: 'up{job="other", instance="b"}', values: 0x8}
    alert_rule_test:
      - {alertname: MoidDown, eval_time: 1m}
      - alertname: MoidDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, job: moid}
            exp_annotations:
              summary: "a does not answer."

  - interval: 1m
    input_series:
      - {series: 'moid_store_writable{instance="a"}', values: 1x3 0x3}
    alert_rule_test:
      - {alertname: MoidNotWritable, eval_time: 3m}
      - {alertname: MoidNotWritable, eval_time: 4m}
      - alertname: MoidNotWritable
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: "a refuses writes. See moid node status, its log, and its disk or database."

  - interval: 1m
    input_series:
      - {series: 'moid_log_damaged{instance="a", log="CMA"}', values: 0x3 1x3}
    alert_rule_test:
      - {alertname: MoidLogDamaged, eval_time: 3m}
      - alertname: MoidLogDamaged
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, log: CMA}
            exp_annotations:
              summary: "The log of CMA on a fails its check. See moid repair."

  - interval: 1m
    input_series:
      - {series: 'moid_erasure_pending{instance="a", log="CMA"}', values: 0 1x3 0 1x12}
    alert_rule_test:
      - {alertname: MoidErasureOverdue, eval_time: 14m}
      - alertname: MoidErasureOverdue
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, log: CMA}
            exp_annotations:
              summary: "a still has erased text in its files of the log of CMA. See its log output."

  - interval: 1m
    input_series:
      - {series: 'moid_owed_versions{instance="a"}', values: 900 0 1x20}
    alert_rule_test:
      - {alertname: MoidVersionsOwed, eval_time: 11m}
      - alertname: MoidVersionsOwed
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: "a cannot write the versions of closed items, so mirrors still show them."

  - interval: 1m
    input_series:
      - {series: 'moid_commit_failures_total{instance="a"}', values: 0x3 1x20}
    alert_rule_test:
      - {alertname: MoidCommitsFail, eval_time: 3m}
      - {alertname: MoidCommitsFail, eval_time: 20m}
      - alertname: MoidCommitsFail
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "a has failed to store writes. Their callers were told."

  - interval: 1m
    input_series:
      - {series: 'moid_commit_seconds_bucket{instance="a", le="1"}', values: 0+100x20 2050+50x20}
      - {series: 'moid_commit_seconds_bucket{instance="a", le="5"}', values: 0+100x41}
      - {series: 'moid_commit_seconds_bucket{instance="a", le="+Inf"}', values: 0+100x41}
    alert_rule_test:
      - {alertname: MoidCommitsSlow, eval_time: 20m}
      - alertname: MoidCommitsSlow
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "Commits on a take more than a second."

  - interval: 1m
    input_series:
      - {series: 'moid_store_contact_timestamp_seconds{instance="a"}', values: 0+60x5 300x5}
    alert_rule_test:
      - {alertname: MoidDatabaseLost, eval_time: 6m}
      - alertname: MoidDatabaseLost
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: "a has lost PostgreSQL, and discloses nothing closed."

  - interval: 1m
    input_series:
      - {series: 'moid_forks_total{instance="a", peer="CMA-AH"}', values: 0x3 1x80}
    alert_rule_test:
      - {alertname: MoidForkRefused, eval_time: 3m}
      - {alertname: MoidForkRefused, eval_time: 70m}
      - alertname: MoidForkRefused
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, peer: CMA-AH}
            exp_annotations:
              summary: "CMA-AH has signed a history that differs from the one that a verified."

  - interval: 1m
    input_series:
      - {series: 'moid_sync_faults_total{instance="a", peer="CMA-AH", fault="forked"}', values: _x3 1x20}
    alert_rule_test:
      - {alertname: MoidMirrorRefused, eval_time: 2m}
      - {alertname: MoidMirrorRefused, eval_time: 20m}
      - alertname: MoidMirrorRefused
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, peer: CMA-AH, fault: forked}
            exp_annotations:
              summary: "a refuses the log of CMA-AH: forked."

  - interval: 1m
    input_series:
      - {series: 'moid_mirror_complete_timestamp_seconds{instance="a", peer="CMA-AH"}', values: 0+60x20 1200x20}
    alert_rule_test:
      - {alertname: MoidMirrorStale, eval_time: 30m}
      - alertname: MoidMirrorStale
        eval_time: 36m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, peer: CMA-AH}
            exp_annotations:
              summary: "The mirror of CMA-AH on a is out of date. See moid node status."

  - interval: 1m
    input_series:
      - {series: 'moid_forwards_total{instance="a", outcome="unavailable"}', values: 0x20 1+1x20}
      - {series: 'moid_forwards_total{instance="a", outcome="answered"}', values: 0+9x41}
    alert_rule_test:
      - {alertname: MoidForwardsFail, eval_time: 20m}
      - alertname: MoidForwardsFail
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, outcome: unavailable}
            exp_annotations:
              summary: "a cannot reach a node whose records it is asked for."

  - interval: 1m
    input_series:
      - {series: 'moid_zone_notifications_total{instance="a", outcome="unanswered"}', values: 0x20 1+3x20}
      - {series: 'moid_zone_notifications_total{instance="a", outcome="taken"}', values: 0+9x41}
    alert_rule_test:
      - {alertname: MoidSecondaryBehind, eval_time: 20m}
      - alertname: MoidSecondaryBehind
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, outcome: unanswered}
            exp_annotations:
              summary: "A DNS secondary does not answer a, and may show what has been withdrawn."

  - interval: 1m
    input_series:
      - {series: 'moid_request_seconds_bucket{instance="a", face="http", le="1"}', values: 0+100x20 2050+50x20}
      - {series: 'moid_request_seconds_bucket{instance="a", face="http", le="5"}', values: 0+100x41}
      - {series: 'moid_request_seconds_bucket{instance="a", face="http", le="+Inf"}', values: 0+100x41}
    alert_rule_test:
      - {alertname: MoidAnswersSlow, eval_time: 20m}
      - alertname: MoidAnswersSlow
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, face: http}
            exp_annotations:
              summary: "Answers by http on a take more than a second."

  - interval: 1m
    input_series:
      - {series: 'moid_limited_total{instance="a", face="dns"}', values: 0+30x20 1200+600x20}
    alert_rule_test:
      - {alertname: MoidTurnsCallersAway, eval_time: 20m}
      - alertname: MoidTurnsCallersAway
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, face: dns}
            exp_annotations:
              summary: "a keeps turning callers away by dns."

  - interval: 1m
    input_series:
      - {series: 'moid_search_lag_entries{instance="a"}', values: 90000-1000x30 60000+10x30}
    alert_rule_test:
      - {alertname: MoidSearchBehind, eval_time: 30m}
      - alertname: MoidSearchBehind
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "The search index of a is behind, and is not catching up."

  - interval: 1m
    input_series:
      - {series: 'moid_links{instance="a", status="dead"}', values: 0x30 2x120}
      - {series: 'moid_links{instance="a", status="unknown"}', values: 98x150}
      - {series: 'moid_links_unconfirmed{instance="a"}', values: 5x70 90x80}
    alert_rule_test:
      - {alertname: MoidDeadLinks, eval_time: 80m}
      - alertname: MoidDeadLinks
        eval_time: 100m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, status: dead}
            exp_annotations:
              summary: "2 records on a have dead links. `moid links list` names them."
      - {alertname: MoidLinkCheckerCutOff, eval_time: 100m}
      - alertname: MoidLinkCheckerCutOff
        eval_time: 140m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "The link checker of a gets no answers. Check its network and DNS."

  - interval: 5m
    input_series:
      - {series: 'moid_last_backup_timestamp_seconds{instance="a", node="CMA"}', values: 0x340}
      - {series: 'moid_last_backup_timestamp_seconds{instance="b", node="CMA-AH"}', values: 0x340}
      - {series: 'moid_last_backup_timestamp_seconds{instance="c", node="CMA-AH"}', values: 0x287 86400x52}
    alert_rule_test:
      - {alertname: MoidBackupOld, eval_time: 26h30m}
      - alertname: MoidBackupOld
        eval_time: 28h
        exp_alerts:
          - exp_labels: {severity: warning, node: CMA}
            exp_annotations:
              summary: "CMA has had no backup for more than a day. See systemctl status moid-backup."

  - interval: 1m
    input_series:
      - {series: 'moid_usage_failing{instance="a", work="write"}', values: 0x10 1x30}
    alert_rule_test:
      - {alertname: MoidUsageNotKept, eval_time: 20m}
      - alertname: MoidUsageNotKept
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, work: write}
            exp_annotations:
              summary: "a cannot write its counts of resolutions. Check its disk and its database."

  - interval: 1m
    input_series:
      - {series: 'moid_security_log_failing{instance="a"}', values: 0x10 1x30}
    alert_rule_test:
      - {alertname: MoidSecurityLogFailing, eval_time: 14m}
      - alertname: MoidSecurityLogFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "a cannot write its security log. Check its disk and its database."

  - interval: 1m
    input_series:
      - {series: 'moid_tls_expiry_timestamp_seconds{instance="a"}', values: 1209900x10}
    alert_rule_test:
      - {alertname: MoidCertificateExpires, eval_time: 4m}
      - alertname: MoidCertificateExpires
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "The certificate of a expires within two weeks. Renew it."
