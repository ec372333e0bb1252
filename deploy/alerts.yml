# Prometheus alert rules, for the job "moid" of prometheus.yml.
groups:
  - name: moid
    rules:
      - alert: MoidDown
        expr: up{job="moid"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: MoidNotWritable
        expr: moid_store_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses writes. See moid node status, its log, and its disk or database."

      - alert: MoidLogDamaged
        expr: moid_log_damaged == 1
        labels: {severity: critical}
        annotations:
          summary: "The log of {{ $labels.log }} on {{ $labels.instance }} fails its check. See moid repair."

      - alert: MoidBackupOld
        # Any process of a node may have given the backup. A node that has had none shows 0.
        expr: time() - max by (node) (moid_last_backup_timestamp_seconds) > 26 * 3600
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} has had no backup for more than a day. See systemctl status moid-backup."

      - alert: MoidErasureOverdue
        expr: moid_erasure_pending == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} still has erased text in its files of the log of {{ $labels.log }}. See its log output."

      - alert: MoidVersionsOwed
        expr: moid_owed_versions > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write the versions of closed items, so mirrors still show them."

      - alert: MoidCommitsFail
        expr: increase(moid_commit_failures_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has failed to store writes. Their callers were told."

      - alert: MoidCommitsSlow
        expr: histogram_quantile(0.99, rate(moid_commit_seconds_bucket[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Commits on {{ $labels.instance }} take more than a second."

      - alert: MoidDatabaseLost
        expr: time() - moid_store_contact_timestamp_seconds > 90
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has lost PostgreSQL, and discloses nothing closed."

      - alert: MoidMirrorRefused
        # The counter appears with the first fault, which increase() alone would miss.
        expr: |
          increase(moid_sync_faults_total[10m]) > 0
          or (moid_sync_faults_total unless moid_sync_faults_total offset 10m)
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses the log of {{ $labels.peer }}: {{ $labels.fault }}."

      - alert: MoidForkRefused
        # The root does not cosign it. The second line is for a fork that comes before the first scrape.
        expr: |
          increase(moid_forks_total[1h]) > 0
          or (moid_forks_total > 0 unless moid_forks_total offset 1h)
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.peer }} has signed a history that differs from the one that {{ $labels.instance }} verified."

      - alert: MoidMirrorStale
        expr: time() - moid_mirror_complete_timestamp_seconds > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The mirror of {{ $labels.peer }} on {{ $labels.instance }} is out of date. See moid node status."

      - alert: MoidForwardsFail
        expr: rate(moid_forwards_total{outcome="unavailable"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach a node whose records it is asked for."

      - alert: MoidSecondaryBehind
        expr: rate(moid_zone_notifications_total{outcome="unanswered"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A DNS secondary does not answer {{ $labels.instance }}, and may show what has been withdrawn."

      - alert: MoidAnswersSlow
        expr: histogram_quantile(0.99, rate(moid_request_seconds_bucket[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Answers by {{ $labels.face }} on {{ $labels.instance }} take more than a second."

      - alert: MoidTurnsCallersAway
        expr: sum by (instance, face) (rate(moid_limited_total[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps turning callers away by {{ $labels.face }}."

      - alert: MoidSearchBehind
        # An index that is catching up needs nobody.
        expr: moid_search_lag_entries > 1000 and deriv(moid_search_lag_entries[10m]) >= 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The search index of {{ $labels.instance }} is behind, and is not catching up."

      - alert: MoidDeadLinks
        expr: moid_links{status="dead"} > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} records on {{ $labels.instance }} have dead links. `moid links list` names them."

      - alert: MoidLinkCheckerCutOff
        # A few hosts that only IPv6 reaches need nobody.
        expr: moid_links_unconfirmed > 0.1 * sum without (status) (moid_links)
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The link checker of {{ $labels.instance }} gets no answers. Check its network and DNS."

      - alert: MoidUsageNotKept
        expr: moid_usage_failing > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot {{ $labels.work }} its counts of resolutions. Check its disk and its database."

      - alert: MoidSecurityLogFailing
        expr: moid_security_log_failing > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write its security log. Check its disk and its database."

      - alert: MoidCertificateExpires
        expr: moid_tls_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.instance }} expires within two weeks. Renew it."
