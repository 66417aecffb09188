# An Alertmanager that sends cgnat's alerts to chat: Slack, or Mattermost and Rocket.Chat, whose webhooks take the same message.
route:
  receiver: noc-chat
  # One message for a pool, however many exporters serve it.
  group_by: [alertname, pool]
  group_wait: 30s
  repeat_interval: 4h

# A pool that fails translations is known to be full.
inhibit_rules:
  - source_matchers: ['alertname=~"CgnatTranslationFailureSpike|CgnatPoolExhausted"']
    target_matchers: ['alertname=~"CgnatPoolNearlyFull|CgnatPoolFilling"']
    equal: [pool, exporter]

receivers:
  - name: noc-chat
    slack_configs:
      # The webhook's URL is a secret, so it has a file of its own.
      - api_url_file: /etc/alertmanager/chat-webhook
        channel: "#noc"
        send_resolved: true
        title: "{{ .Status | toUpper }}: {{ .CommonLabels.alertname }}"
        title_link: "{{ (index .Alerts 0).Annotations.health }}"
        # A device names its pools, so nothing in a name may become a mention or a link.
        text: |-
          {{ range .Alerts }}{{ .Annotations.summary | reReplaceAll "[<>&@\\[\\]]" "?" }}
          {{ end }}{{ (index .Alerts 0).Annotations.description }}
        fallback: "{{ .Status | toUpper }}: {{ .CommonLabels.alertname }}"
