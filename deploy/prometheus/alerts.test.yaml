# Run with: promtool test rules deploy/prometheus/alerts.test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: failures alert on a rise or a large share, not on a steady trickle
    interval: 1m
    external_labels: { cgnat_page: "https://cgnat.example.net/" }
    input_series:
      # Two a second all along, among 10,000 sessions a second.
      - {
          series: 'cgnat_refusals_total{exporter="steady",pool="/a b",action="translation-failed",instance="a"}',
          values: 0+120x300,
        }
      - { series: 'cgnat_events_total{exporter="steady",action="session-created",instance="a"}', values: 0+600000x300 }
      # From two hours on, two a second, which each collector alone would not alert on.
      - {
          series: 'cgnat_refusals_total{exporter="rise",pool="/a b",action="translation-failed",instance="a"}',
          values: 0x119 0+60x180,
        }
      - {
          series: 'cgnat_refusals_total{exporter="rise",pool="/a b",action="translation-failed",instance="b"}',
          values: 0x119 0+60x180,
        }
      - { series: 'cgnat_events_total{exporter="rise",action="session-created",instance="a"}', values: 0+600000x300 }
      # From three hours on, one attempt in ten.
      - {
          series: 'cgnat_refusals_total{exporter="dry",action="translation-failed",instance="a"}',
          values: 0x179 0+600x120,
        }
      - { series: 'cgnat_events_total{exporter="dry",action="session-created",instance="a"}', values: 0+5400x300 }
      # A large share of very little.
      - {
          series: 'cgnat_refusals_total{exporter="idle",pool="/a b",action="translation-failed",instance="a"}',
          values: 0+6x300,
        }
      - { series: 'cgnat_events_total{exporter="idle",action="session-created",instance="a"}', values: 0+6x300 }
    alert_rule_test:
      - { alertname: CgnatTranslationFailureSpike, eval_time: 115m }
      - alertname: CgnatTranslationFailureSpike
        eval_time: 135m
        exp_alerts:
          - exp_labels: { exporter: rise, pool: /a b, severity: critical }
            exp_annotations:
              summary: rise fails 2 translations a second in pool /a b
              description: &failures The Health tab, or `cgnat failures --last 1h`, says whether it is one host, or a pool that is exhausted or fragmented.
              health: https://cgnat.example.net/#health?last=1h&kind=failures&pool=%2Fa+b&exporter=rise
      - alertname: CgnatTranslationFailureSpike
        eval_time: 300m
        exp_alerts:
          - exp_labels: { exporter: dry, severity: critical }
            exp_annotations:
              summary: dry fails 10 translations a second
              description: *failures
              health: https://cgnat.example.net/#health?last=1h&kind=failures&pool=&exporter=dry

  - name: quota hits of every kind add up to a burst, and a steady rate is none
    interval: 1m
    input_series:
      - {
          series: 'cgnat_refusals_total{exporter="steady",pool="/a b",action="port-quota-exceeded"}',
          values: 0+300x140,
        }
      - {
          series: 'cgnat_refusals_total{exporter="burst",pool="/a b",action="session-quota-exceeded"}',
          values: 0x119 0+60x20,
        }
      - {
          series: 'cgnat_refusals_total{exporter="burst",pool="/a b",action="port-quota-exceeded"}',
          values: 0x119 0+60x20,
        }
      - { series: 'cgnat_refusals_total{exporter="burst",pool="/a b",action="quota-exceeded"}', values: 0x119 0+60x20 }
    alert_rule_test:
      - { alertname: CgnatQuotaBurst, eval_time: 115m }
      - alertname: CgnatQuotaBurst
        eval_time: 135m
        exp_alerts:
          - exp_labels: { exporter: burst, pool: /a b, severity: warning }
            exp_annotations:
              summary: Subscribers of burst hit a quota 3 times a second in pool /a b
              description: The Health tab, or `cgnat quotas --last 1h`, says whether it is one host or many, and whom they talk to.
              health: http://127.0.0.1:8739/#health?last=1h&kind=quotas&pool=%2Fa+b&exporter=burst

  - name: a pool is nearly full by the sum of its collectors, and by one kind of port
    interval: 1m
    input_series:
      - { series: 'cgnat_pool_ports{exporter="f5",pool="full",instance="a"}', values: 1000x20 }
      - { series: 'cgnat_pool_ports{exporter="f5",pool="full",instance="b"}', values: 1000x20 }
      - { series: 'cgnat_pool_basis{exporter="f5",pool="full",basis="measured",instance="a"}', values: 1x20 }
      - { series: 'cgnat_pool_ports_in_use{exporter="f5",pool="full",kind="tcp",instance="a"}', values: 450x20 }
      - { series: 'cgnat_pool_ports_in_use{exporter="f5",pool="full",kind="tcp",instance="b"}', values: 300x9 400x10 }
      - { series: 'cgnat_pool_ports{exporter="f5",pool="roomy",instance="a"}', values: 1000x20 }
      - { series: 'cgnat_pool_basis{exporter="f5",pool="roomy",basis="measured",instance="a"}', values: 1x20 }
      - { series: 'cgnat_pool_ports_in_use{exporter="f5",pool="roomy",kind="tcp",instance="a"}', values: 600x20 }
      - { series: 'cgnat_pool_ports_in_use{exporter="f5",pool="roomy",kind="udp",instance="a"}', values: 600x20 }
    alert_rule_test:
      - { alertname: CgnatPoolNearlyFull, eval_time: 9m }
      - alertname: CgnatPoolNearlyFull
        eval_time: 16m
        exp_alerts:
          - exp_labels: { exporter: f5, pool: full, severity: warning }
            exp_annotations:
              summary: Pool full on f5 is 85% full
              description: Translations fail from about 90%. The Health tab, or `cgnat pools --last 1h`, shows its fullest addresses, and whether that is measured or estimated.
              health: http://127.0.0.1:8739/#health?last=24h&pool=full&exporter=f5

  - name: the days left are at the growth of a week
    interval: 4m
    input_series:
      # 360 more ports a day, of 10,000.
      - { series: 'cgnat_pool_ports{exporter="f5",pool="growing"}', values: 10000x2700 }
      - { series: 'cgnat_pool_basis{exporter="f5",pool="growing",basis="measured"}', values: 1x2700 }
      - { series: 'cgnat_pool_ports_in_use{exporter="f5",pool="growing",kind="tcp"}', values: 0+1x2700 }
    alert_rule_test:
      - { alertname: CgnatPoolFilling, eval_time: 7d }
      - alertname: CgnatPoolFilling
        eval_time: 7d8h
        exp_alerts:
          - exp_labels: { exporter: f5, pool: growing, severity: warning }
            exp_annotations:
              summary: Pool growing on f5 is full in 20 days, at the growth of the last week
              description: Add addresses to it. The Health tab, or `cgnat pools --last 7d`, shows the growth.
              health: http://127.0.0.1:8739/#health?last=7d&pool=growing&exporter=f5

  - name: an exporter is silent only if no collector hears it, and not for ever
    interval: 1m
    input_series:
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="moved",instance="a"}', values: 0x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="moved",instance="b"}', values: 0+60x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="gone",instance="a"}', values: 0+60x10 600x9 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="retired",instance="a"}', values: -90000x20 }
    alert_rule_test:
      - { alertname: CgnatExporterSilent, eval_time: 15m }
      - alertname: CgnatExporterSilent
        eval_time: 20m
        exp_alerts:
          - exp_labels: { exporter: gone, severity: critical }
            exp_annotations:
              summary: No collector has heard from gone for 10m 0s
              description: Its translations are not being logged. Check the device's log publisher and the network.

  - name: silence goes by the NAT
    interval: 1m
    input_series:
      # A standby dies, or a unit whose addresses the other has taken over.
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="a1",instance="a"}', values: 0x20 }
      - { series: 'cgnat_exporter_serving{exporter="a1",instance="a",nat="a"}', values: 0x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="a2",instance="a"}', values: 0+60x20 }
      - { series: 'cgnat_exporter_serving{exporter="a2",instance="a",nat="a"}', values: 1x20 }
      - { series: 'cgnat_events_total{exporter="a2",instance="a"}', values: 0+60x20 }
      # The active unit dies, and the standby sends templates only.
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="b1",instance="a"}', values: 0x20 }
      - { series: 'cgnat_exporter_serving{exporter="b1",instance="a",nat="b"}', values: 1x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="b2",instance="a"}', values: 0+60x20 }
      - { series: 'cgnat_exporter_serving{exporter="b2",instance="a",nat="b"}', values: 0x20 }
      # The same, where the standby has a collector to itself.
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="c1",instance="a"}', values: 0x20 }
      - { series: 'cgnat_exporter_serving{exporter="c1",instance="a",nat="c"}', values: 1x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="c2",instance="b"}', values: 0+60x20 }
      - { series: 'cgnat_exporter_serving{exporter="c2",instance="b",nat="c"}', values: 1x20 }
      # One of two active units dies.
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="d1",instance="a"}', values: 0x20 }
      - { series: 'cgnat_exporter_serving{exporter="d1",instance="a",nat="d"}', values: 1x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="d2",instance="b"}', values: 0+60x20 }
      - { series: 'cgnat_exporter_serving{exporter="d2",instance="b",nat="d"}', values: 1x20 }
      - { series: 'cgnat_events_total{exporter="d2",instance="b"}', values: 0+60x20 }
      # Both die.
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="e1",instance="a"}', values: 0x20 }
      - { series: 'cgnat_exporter_serving{exporter="e1",instance="a",nat="e"}', values: 1x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="e2",instance="a"}', values: 0x20 }
      - { series: 'cgnat_exporter_serving{exporter="e2",instance="a",nat="e"}', values: 1x20 }
    promql_expr_test:
      - expr: count by (alertname, exporter, severity) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="CgnatExporterSilent",exporter="b1",severity="critical"}', value: 1 }
          - { labels: '{alertname="CgnatExporterSilent",exporter="c1",severity="critical"}', value: 1 }
          - { labels: '{alertname="CgnatExporterSilent",exporter="e1",severity="critical"}', value: 1 }
          - { labels: '{alertname="CgnatExporterSilent",exporter="e2",severity="critical"}', value: 1 }
          - { labels: '{alertname="CgnatUnitSilent",exporter="d1",severity="warning"}', value: 1 }

  - name: a clock that is behind alerts like one that is ahead, while its exporter sends
    interval: 1m
    input_series:
      - { series: 'cgnat_exporter_clock_skew_seconds{exporter="behind"}', values: -30x20 }
      - { series: 'cgnat_exporter_clock_skew_seconds{exporter="right"}', values: -1x20 }
      - { series: 'cgnat_exporter_clock_skew_seconds{exporter="gone"}', values: 30x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="behind"}', values: 0+60x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="right"}', values: 0+60x20 }
      - { series: 'cgnat_exporter_last_seen_timestamp_seconds{exporter="gone"}', values: 0x20 }
    alert_rule_test:
      - alertname: CgnatExporterClockSkewed
        eval_time: 20m
        exp_alerts:
          - exp_labels: { exporter: behind, severity: warning }
            exp_annotations:
              summary: The clock of behind is 30s from the collector's
              description: Lookups can name the wrong subscriber. Check NTP on both.

  - name: a single loss of any kind alerts at once, and clears
    interval: 1m
    input_series:
      - { series: 'cgnat_sequence_missing_total{instance="a",unit="records"}', values: &once 0x9 1x20 }
      - { series: 'cgnat_sequence_missing_total{instance="a",unit="messages"}', values: 7x30 }
      - { series: 'cgnat_socket_drops_total{instance="a"}', values: *once }
      - { series: 'cgnat_discards_total{instance="a",reason="template-missing"}', values: *once }
      - { series: 'cgnat_records_not_understood_total{instance="a",reason="unknown-event"}', values: _x10 1x20 }
      - { series: 'cgnat_documents_total{instance="a",outcome="refused"}', values: *once }
      - { series: 'cgnat_documents_total{instance="a",outcome="duplicate"}', values: *once }
      - { series: 'cgnat_events_total{instance="a",exporter="nat",action="ports-exhausted"}', values: *once }
      - {
          series: 'cgnat_refusals_total{instance="a",exporter="nat",pool="new",action="ports-exhausted"}',
          values: _x10 1x20,
        }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 9m }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="CgnatRecordsLost"}', value: 1 }
          - { labels: '{alertname="CgnatSocketDrops"}', value: 1 }
          - { labels: '{alertname="CgnatDataDiscarded"}', value: 1 }
          - { labels: '{alertname="CgnatRecordsNotUnderstood"}', value: 1 }
          - { labels: '{alertname="CgnatDocumentsRefused"}', value: 1 }
          - { labels: '{alertname="CgnatPoolExhausted"}', value: 1 }
      - { expr: ALERTS, eval_time: 25m }

  - name: a backlog alerts while it grows, not while it drains
    interval: 1m
    input_series:
      - { series: 'cgnat_backlog_age_seconds{instance="stuck"}', values: 0+60x20 }
      - { series: 'cgnat_backlog_bytes{instance="stuck"}', values: 0+1000x20 }
      - { series: 'cgnat_backlog_age_seconds{instance="draining"}', values: 3600-60x20 }
      - { series: 'cgnat_backlog_bytes{instance="draining"}', values: 60000-1000x20 }
      - { series: 'cgnat_backlog_age_seconds{instance="busier"}', values: 1x20 }
      - { series: 'cgnat_backlog_bytes{instance="busier"}', values: 0+10x20 }
    alert_rule_test:
      - { alertname: CgnatBacklogGrowing, eval_time: 8m }
      - alertname: CgnatBacklogGrowing
        eval_time: 15m
        exp_alerts:
          - exp_labels: { instance: stuck, severity: warning }
            exp_annotations:
              summary: stuck is 15m 0s behind, and its backlog is growing
              description: The cluster is down or too slow. Nothing is lost until the journal is full; run cgnat doctor.

  - name: a journal near its limit or on a full disk, and a dead collector
    interval: 1m
    input_series:
      - { series: 'cgnat_journal_bytes{instance="limit"}', values: 90x5 }
      - { series: 'cgnat_journal_limit_bytes{instance="limit"}', values: 100x5 }
      - { series: 'cgnat_journal_full{instance="disk"}', values: 1x5 }
      - { series: 'cgnat_journal_bytes{instance="well"}', values: 50x5 }
      - { series: 'cgnat_journal_limit_bytes{instance="well"}', values: 100x5 }
      - { series: 'cgnat_journal_full{instance="well"}', values: 0x5 }
      - { series: 'up{job="cgnat",instance="dead"}', values: 0x5 }
      - { series: 'up{job="another",instance="well"}', values: 0x5 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="CgnatJournalNearlyFull",instance="limit"}', value: 1 }
          - { labels: '{alertname="CgnatJournalNearlyFull",instance="disk"}', value: 1 }
          - { labels: '{alertname="CgnatCollectorDown",instance="dead"}', value: 1 }

  - name: RADIUS that has stopped
    interval: 10m
    input_series:
      - { series: 'cgnat_radius_last_seen_timestamp_seconds{instance="silent"}', values: 0x8 }
      - { series: 'cgnat_radius_last_seen_timestamp_seconds{instance="well"}', values: 0+600x8 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 70m
        exp_samples:
          - { labels: '{alertname="CgnatRadiusSilent",instance="silent"}', value: 1 }

  - name: RADIUS that is refused, and an accounts file that is gone
    interval: 1m
    input_series:
      - { series: 'cgnat_radius_discards_total{instance="refusing"}', values: 0+1x8 }
      - { series: 'cgnat_radius_discards_total{instance="well"}', values: 3x8 }
      - { series: 'cgnat_accounts_file_ok{instance="gone"}', values: 0x8 }
      - { series: 'cgnat_accounts_file_ok{instance="well"}', values: 1x8 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 8m
        exp_samples:
          - { labels: '{alertname="CgnatRadiusUnanswered",instance="refusing"}', value: 1 }
          - { labels: '{alertname="CgnatAccountsFileUnread",instance="gone"}', value: 1 }

  - name: held documents, template memory, a failed reload and a certificate
    interval: 1m
    input_series:
      - { series: 'cgnat_documents_held{instance="ill"}', values: 50x20 }
      - { series: 'cgnat_documents_held{instance="well"}', values: 0x18 30 30 }
      - { series: 'cgnat_template_memory_bytes{instance="ill"}', values: 90x20 }
      - { series: 'cgnat_template_memory_limit_bytes{instance="ill"}', values: 100x20 }
      - { series: 'cgnat_template_memory_bytes{instance="well"}', values: 50x20 }
      - { series: 'cgnat_template_memory_limit_bytes{instance="well"}', values: 100x20 }
      - { series: 'cgnat_reload_ok{instance="ill"}', values: 0x20 }
      - { series: 'cgnat_reload_ok{instance="well"}', values: 1x20 }
      - { series: 'cgnat_certificate_expiry_timestamp_seconds{instance="ill"}', values: 864000x20 }
      - { series: 'cgnat_certificate_expiry_timestamp_seconds{instance="well"}', values: 8640000x20 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="CgnatClusterRefusing",instance="ill"}', value: 1 }
          - { labels: '{alertname="CgnatTemplateMemoryNearlyFull",instance="ill"}', value: 1 }
          - { labels: '{alertname="CgnatReloadFailed",instance="ill"}', value: 1 }
          - { labels: '{alertname="CgnatCertificateExpiring",instance="ill"}', value: 1 }

  - name: what doctor finds in the cluster
    interval: 1m
    input_series:
      - {
          series: 'cgnat_doctor_findings{check="shards",level="warning",cgnat_namespace="ill",instance="ill"}',
          values: 1x70,
        }
      - {
          series: 'cgnat_doctor_findings{check="write indices",level="problem",cgnat_namespace="ill",instance="ill"}',
          values: 1x70,
        }
      - {
          series: 'cgnat_doctor_findings{check="lifecycle",level="problem",cgnat_namespace="ill",instance="ill"}',
          values: 1x70,
        }
      - {
          series: 'cgnat_doctor_findings{check="indices",level="problem",cgnat_namespace="ill",instance="ill"}',
          values: 1x70,
        }
      - {
          series: 'cgnat_doctor_findings{check="disk",level="warning",cgnat_namespace="ill",instance="ill"}',
          values: 1x70,
        }
      - {
          series: 'cgnat_doctor_findings{check="clock",level="warning",cgnat_namespace="ill",instance="ill"}',
          values: 1x70,
        }
      - {
          series: 'cgnat_doctor_findings{check="shards",level="ok",cgnat_namespace="well",instance="well"}',
          values: 1x70,
        }
      - {
          series: 'cgnat_doctor_findings{check="shards",level="warning",cgnat_namespace="well",instance="well"}',
          values: 0x70,
        }
      - {
          series: 'cgnat_doctor_findings{check="policies",level="warning",cgnat_namespace="well",instance="well"}',
          values: 1x70,
        }
      - { series: 'cgnat_doctor_last_run_timestamp_seconds{cgnat_namespace="ill"}', values: 0x70 }
      - { series: 'cgnat_doctor_last_run_timestamp_seconds{cgnat_namespace="well"}', values: 0+60x70 }
    promql_expr_test:
      - expr: count by (alertname, cgnat_namespace) (ALERTS{alertstate="firing",alertname!="CgnatClockWrong"})
        eval_time: 70m
        exp_samples:
          - { labels: '{alertname="CgnatShardLimitNear",cgnat_namespace="ill"}', value: 1 }
          - { labels: '{alertname="CgnatRolloverStalled",cgnat_namespace="ill"}', value: 1 }
          - { labels: '{alertname="CgnatLifecycleStalled",cgnat_namespace="ill"}', value: 1 }
          - { labels: '{alertname="CgnatIndexClosedOrMissing",cgnat_namespace="ill"}', value: 1 }
          - { labels: '{alertname="CgnatClusterDiskFilling",cgnat_namespace="ill"}', value: 1 }
          - { labels: '{alertname="CgnatDoctorNotRunning",cgnat_namespace="ill"}', value: 1 }
      - expr: count by (instance) (ALERTS{alertstate="firing",alertname="CgnatClockWrong"})
        eval_time: 70m
        exp_samples:
          - { labels: '{instance="ill"}', value: 1 }
