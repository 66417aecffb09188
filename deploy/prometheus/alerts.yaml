# Alert rules for cgnat-ingest. They expect the collectors to be scraped as job "cgnat".
# The thresholds are starting points; docs/operator/dashboards.md explains each rule.
# Links to the Health tab go to the external label `cgnat_page`: the URL of `cgnat serve`, ending in "/".
groups:
  # For the pools of the collectors' `pools` setting. Each collector and each unit has a part of a pool's ports in use.
  - name: cgnat-pools
    rules:
      - record: cgnat:pool_ports_in_use
        expr: max by (pool, nat) (sum by (pool, nat, kind) (cgnat_pool_ports_in_use))

      - record: cgnat:pool_share
        expr: cgnat:pool_ports_in_use / max by (pool, nat) (cgnat_pool_ports)

      - record: cgnat:pool_ports_in_busiest_hour
        expr: max_over_time(avg_over_time(cgnat:pool_ports_in_use[1h])[1d:1h])

      # Absent for the first week, and while the pool's use does not grow.
      - record: cgnat:pool_days_left
        expr: |
          clamp_min(max by (pool, nat) (cgnat_pool_ports) - cgnat:pool_ports_in_busiest_hour, 0)
          / ((cgnat:pool_ports_in_busiest_hour - cgnat:pool_ports_in_busiest_hour offset 7d) / 7 > 0)

      - alert: CgnatPoolNearlyFull
        expr: max by (exporter, pool, nat) (cgnat_pool_basis) * on (pool, nat) group_left cgnat:pool_share > 0.8
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Pool {{ $labels.pool }} on {{ $labels.exporter }} is {{ $value | humanizePercentage }} full"
          description: Translations fail from about 90%. The Health tab, or `cgnat pools --last 1h`, shows its fullest addresses, and whether that is measured or estimated.
          health: '{{ or $externalLabels.cgnat_page "http://127.0.0.1:8739/" }}#health?last=24h&pool={{ $labels.pool | urlquery }}&exporter={{ $labels.exporter | urlquery }}'

      - alert: CgnatPoolFilling
        expr: max by (exporter, pool, nat) (cgnat_pool_basis) * on (pool, nat) group_left cgnat:pool_days_left < 30
        for: 6h
        labels:
          severity: warning
        annotations:
          summary: 'Pool {{ $labels.pool }} on {{ $labels.exporter }} is full in {{ printf "%.0f" $value }} days, at the growth of the last week'
          description: Add addresses to it. The Health tab, or `cgnat pools --last 7d`, shows the growth.
          health: '{{ or $externalLabels.cgnat_page "http://127.0.0.1:8739/" }}#health?last=7d&pool={{ $labels.pool | urlquery }}&exporter={{ $labels.exporter | urlquery }}'

  # Summed over collectors, since a device spreads its records over them.
  - name: cgnat-devices
    rules:
      # The share of attempts keeps it firing once a long incident has become its own baseline.
      - alert: CgnatTranslationFailureSpike
        expr: |
          (
            sum by (exporter, pool) (rate(cgnat_refusals_total{action="translation-failed"}[5m])) > 1
            unless
            sum by (exporter, pool) (rate(cgnat_refusals_total{action="translation-failed"}[5m]))
              <= 3 * sum by (exporter, pool) (rate(cgnat_refusals_total{action="translation-failed"}[1h] offset 30m))
          )
          or
          (
            sum by (exporter, pool) (rate(cgnat_refusals_total{action="translation-failed"}[5m])) > 1
              > on (exporter) group_left
              0.01 * sum by (exporter) (rate(cgnat_events_total{action=~"session-created|binding-created|port-block-allocated"}[5m]))
          )
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.exporter }} fails {{ $value | humanize }} translations a second{{ with $labels.pool }} in pool {{ . }}{{ end }}"
          description: The Health tab, or `cgnat failures --last 1h`, says whether it is one host, or a pool that is exhausted or fragmented.
          health: '{{ or $externalLabels.cgnat_page "http://127.0.0.1:8739/" }}#health?last=1h&kind=failures&pool={{ $labels.pool | urlquery }}&exporter={{ $labels.exporter | urlquery }}'

      # A pool's series may begin with its first report, which `increase` does not see.
      - alert: CgnatPoolExhausted
        expr: |
          sum by (exporter, pool, action) (
            increase(cgnat_refusals_total{action=~"addresses-exhausted|ports-exhausted"}[10m]) > 0
            or cgnat_refusals_total{action=~"addresses-exhausted|ports-exhausted"} > 0
              unless cgnat_refusals_total{action=~"addresses-exhausted|ports-exhausted"} offset 10m
          )
          and on (exporter, action) increase(cgnat_events_total{action=~"addresses-exhausted|ports-exhausted"}[10m]) > 0
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.exporter }} reports {{ $labels.action }}{{ with $labels.pool }} in pool {{ . }}{{ end }}"
          description: Add addresses to the pool. The Health tab, or `cgnat failures --last 1h`, shows who is hit.
          health: '{{ or $externalLabels.cgnat_page "http://127.0.0.1:8739/" }}#health?last=1h&kind=failures&pool={{ $labels.pool | urlquery }}&exporter={{ $labels.exporter | urlquery }}'

      - alert: CgnatQuotaBurst
        expr: |
          sum by (exporter, pool) (rate(cgnat_refusals_total{action=~".*quota-exceeded"}[5m])) > 1
          unless
          sum by (exporter, pool) (rate(cgnat_refusals_total{action=~".*quota-exceeded"}[5m]))
            <= 3 * sum by (exporter, pool) (rate(cgnat_refusals_total{action=~".*quota-exceeded"}[1h] offset 30m))
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Subscribers of {{ $labels.exporter }} hit a quota {{ $value | humanize }} times a second{{ with $labels.pool }} in pool {{ . }}{{ end }}"
          description: The Health tab, or `cgnat quotas --last 1h`, says whether it is one host or many, and whom they talk to.
          health: '{{ or $externalLabels.cgnat_page "http://127.0.0.1:8739/" }}#health?last=1h&kind=quotas&pool={{ $labels.pool | urlquery }}&exporter={{ $labels.exporter | urlquery }}'

      # After a day it is taken as retired: the collectors remember it across restarts, and it would fire for ever.
      # Another unit must be logging events: a collector that hears only a standby cannot tell that it is one.
      - alert: CgnatExporterSilent
        expr: |
          (time() - max by (exporter) (cgnat_exporter_last_seen_timestamp_seconds) > 300 < 86400)
          unless on (exporter) max by (exporter) (cgnat_exporter_serving) == 0
          unless on (exporter) (
            cgnat_exporter_serving and on (nat) (
              cgnat_exporter_serving == 1
              and on (exporter) time() - cgnat_exporter_last_seen_timestamp_seconds <= 300
              and on (exporter) rate(cgnat_events_total[5m]) > 0
            )
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "No collector has heard from {{ $labels.exporter }} for {{ $value | humanizeDuration }}"
          description: Its translations are not being logged. Check the device's log publisher and the network.

      - alert: CgnatUnitSilent
        expr: |
          (time() - max by (exporter) (cgnat_exporter_last_seen_timestamp_seconds) > 300 < 86400)
          unless on (exporter) max by (exporter) (cgnat_exporter_serving) == 0
          and on (exporter) (
            cgnat_exporter_serving and on (nat) (
              cgnat_exporter_serving == 1
              and on (exporter) time() - cgnat_exporter_last_seen_timestamp_seconds <= 300
              and on (exporter) rate(cgnat_events_total[5m]) > 0
            )
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "No collector has heard from {{ $labels.exporter }} for {{ $value | humanizeDuration }}, while another unit of its NAT logs"
          description: If it still translates, that is not being logged. Check whether the other unit has taken over.

      - alert: CgnatExporterClockSkewed
        expr: |
          max by (exporter) (abs(cgnat_exporter_clock_skew_seconds) and time() - cgnat_exporter_last_seen_timestamp_seconds < 300) > 3
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The clock of {{ $labels.exporter }} is {{ $value | humanizeDuration }} from the collector's"
          description: Lookups can name the wrong subscriber. Check NTP on both.

  - name: cgnat-collectors
    rules:
      - alert: CgnatRecordsLost
        expr: increase(cgnat_sequence_missing_total[10m]) > 0
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is missing {{ $labels.unit }} that an exporter numbered"
          description: The Log completeness dashboard shows the exporter and the time.

      - alert: CgnatSocketDrops
        expr: increase(cgnat_socket_drops_total[10m]) > 0
        labels:
          severity: critical
        annotations:
          summary: "The kernel of {{ $labels.instance }} is dropping datagrams"
          description: Raise net.core.rmem_max, or add a collector.

      - alert: CgnatDataDiscarded
        expr: increase(cgnat_discards_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is discarding data: {{ $labels.reason }}"
          description: The Log completeness dashboard gives the remedy for each reason.

      # A reason's series may begin with its first record, which increase() does not see.
      - alert: CgnatRecordsNotUnderstood
        expr: |
          increase(cgnat_records_not_understood_total[10m]) > 0
          or (cgnat_records_not_understood_total > 0 unless cgnat_records_not_understood_total offset 10m)
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} gets NAT records that it does not understand: {{ $labels.reason }}"
          description: The Log completeness dashboard names the exporter and the setting that it needs.

      - alert: CgnatDocumentsRefused
        expr: increase(cgnat_documents_total{outcome="refused"}[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "The cluster refuses documents from {{ $labels.instance }}"
          description: They are kept as dead letters. Mend the cause, then run cgnat replay.

      - alert: CgnatClusterRefusing
        expr: cgnat_documents_held > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The cluster refuses nearly all that {{ $labels.instance }} sends"
          description: The data stays in the journal until that is full. The log or cgnat doctor gives the reason.

      - alert: CgnatTemplateMemoryNearlyFull
        expr: cgnat_template_memory_bytes / cgnat_template_memory_limit_bytes > 0.8
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Templates take {{ $value | humanizePercentage }} of their memory on {{ $labels.instance }}"
          description: Restrict exporters with allow, or raise template_memory.

      - alert: CgnatReloadFailed
        expr: cgnat_reload_ok == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} could not reload its settings"
          description: It runs with the old ones, and may not start with the new. Its log says what is wrong.

      - alert: CgnatCertificateExpiring
        expr: cgnat_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels:
          severity: warning
        annotations:
          summary: "The certificate in {{ $labels.setting }} of {{ $labels.instance }} expires within two weeks, or has"
          description: Renew it, and send the collector SIGHUP.

      - alert: CgnatRadiusUnanswered
        expr: increase(cgnat_radius_discards_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} leaves RADIUS requests unanswered: {{ $labels.reason }}"
          description: Its log names the sender. Import the server's detail files for what was not sent again.

      - alert: CgnatRadiusSilent
        expr: time() - cgnat_radius_last_seen_timestamp_seconds > 3600
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.client }} has sent {{ $labels.instance }} no accounting for an hour"
          description: Lookups cannot prove accounts for this time. Check the RADIUS server or the router.

      - alert: CgnatAccountsFileUnread
        expr: cgnat_accounts_file_ok == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot read its accounts file"
          description: Records are still stored, with older names or none. Its log says what is wrong.

      - alert: CgnatBacklogGrowing
        expr: cgnat_backlog_age_seconds > 300 and deriv(cgnat_backlog_bytes[10m]) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is {{ $value | humanizeDuration }} behind, and its backlog is growing"
          description: The cluster is down or too slow. Nothing is lost until the journal is full; run cgnat doctor.

      - alert: CgnatJournalNearlyFull
        expr: cgnat_journal_bytes / cgnat_journal_limit_bytes > 0.8 or cgnat_journal_full == 1
        labels:
          severity: critical
        annotations:
          summary: "The journal of {{ $labels.instance }} is full, or nearly"
          description: While it is full, what arrives over UDP is lost. Bring the cluster back, or give the journal more room.

      - alert: CgnatCollectorDown
        expr: up{job="cgnat"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The collector {{ $labels.instance }} does not answer"
          description: What is sent to it over UDP is lost until it is back.

  # From cgnat doctor --metrics-file, which deploy/cgnat-doctor.timer runs. The collector's account may not see these.
  - name: cgnat-cluster
    rules:
      - alert: CgnatShardLimitNear
        expr: sum by (cgnat_namespace) (cgnat_doctor_findings{check="shards",level=~"warning|problem"}) > 0
        labels:
          severity: warning
        annotations:
          summary: "The cluster of {{ $labels.cgnat_namespace }} is near its limit on shards"
          description: At the limit nothing rolls over. Add a node, or raise cluster.max_shards_per_node.

      - alert: CgnatRolloverStalled
        expr: sum by (cgnat_namespace) (cgnat_doctor_findings{check="write indices",level=~"warning|problem"}) > 0
        labels:
          severity: critical
        annotations:
          summary: "A write index of {{ $labels.cgnat_namespace }} is too large or too old"
          description: A shard takes 2.1 billion documents at most. Roll the stream over; cgnat doctor names it.

      - alert: CgnatLifecycleStalled
        expr: sum by (cgnat_namespace) (cgnat_doctor_findings{check=~"lifecycle|policies|retention",level="problem"}) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "ILM or ISM is stopped, failing or overdue for {{ $labels.cgnat_namespace }}"
          description: Records are not kept for the time that was promised. cgnat doctor gives the cause.

      - alert: CgnatIndexClosedOrMissing
        expr: sum by (cgnat_namespace) (cgnat_doctor_findings{check="indices",level="problem"}) > 0
        labels:
          severity: critical
        annotations:
          summary: "A backing index of {{ $labels.cgnat_namespace }} is closed or missing"
          description: Lookups of its time have a gap. cgnat doctor names it; open it, or restore it from a snapshot.

      - alert: CgnatClusterDiskFilling
        expr: sum by (cgnat_namespace) (cgnat_doctor_findings{check="disk",level=~"warning|problem"}) > 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "The disks of the cluster of {{ $labels.cgnat_namespace }} have under 30 days left"
          description: cgnat doctor gives the rate and the days. Add disk, or shorten the retention.

      - alert: CgnatClockWrong
        expr: sum by (instance) (cgnat_doctor_findings{check="clock",level=~"warning|problem"}) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "The clock of {{ $labels.instance }} differs from the cluster's"
          description: Give both NTP.

      - alert: CgnatDoctorNotRunning
        expr: time() - cgnat_doctor_last_run_timestamp_seconds > 3600
        labels:
          severity: warning
        annotations:
          summary: "cgnat doctor has not run on {{ $labels.instance }} for {{ $value | humanizeDuration }}"
          description: The other alerts of this group are blind. See systemctl status cgnat-doctor.
