# A trial on one machine: `docker compose up --build`, then open http://127.0.0.1:5601/app/dashboards,
# and http://127.0.0.1:8739 for the abuse desk's page.
# Security is off, so every port is published on loopback only. Do not keep real records in it.
# For Elasticsearch and Kibana, set CLUSTER_IMAGE and DASHBOARDS_IMAGE; each product ignores the other's variables.

x-cgnat: &cgnat
  build: .
  init: true
  read_only: true
  cap_drop: [ALL]
  environment:
    CGNAT_URL: http://cluster:9200

services:
  cluster:
    image: ${CLUSTER_IMAGE:-opensearchproject/opensearch:3.7.0}
    environment:
      discovery.type: single-node
      DISABLE_INSTALL_DEMO_CONFIG: "true"
      DISABLE_SECURITY_PLUGIN: "true"
      OPENSEARCH_JAVA_OPTS: -Xms1g -Xmx1g
      ES_SETTING_XPACK_SECURITY_ENABLED: "false"
      ES_JAVA_OPTS: -Xms1g -Xmx1g
    ports: ["127.0.0.1:${CLUSTER_PORT:-9200}:9200"]
    healthcheck:
      test: [CMD, curl, -fs, "http://127.0.0.1:9200/_cluster/health?wait_for_status=yellow&timeout=2s"]
      interval: 5s
      retries: 60

  dashboards:
    image: ${DASHBOARDS_IMAGE:-opensearchproject/opensearch-dashboards:3.7.0}
    environment:
      DISABLE_SECURITY_DASHBOARDS_PLUGIN: "true"
      OPENSEARCH_HOSTS: '["http://cluster:9200"]'
      ELASTICSEARCH_HOSTS: '["http://cluster:9200"]'
    ports: ["127.0.0.1:${DASHBOARDS_PORT:-5601}:5601"]
    depends_on:
      cluster: { condition: service_healthy }
    healthcheck:
      test: [CMD, curl, -fs, "http://127.0.0.1:5601/api/status"]
      interval: 5s
      retries: 60

  setup:
    <<: *cgnat
    command: [setup, --dashboards-url, "http://dashboards:5601", --serve-url, "http://127.0.0.1:${SERVE_PORT:-8739}"]
    depends_on:
      dashboards: { condition: service_healthy }

  collector:
    <<: *cgnat
    command: [collect, --listen, "udp://0.0.0.0:4739", --data-dir, /var/lib/cgnat, --metrics, "0.0.0.0:9739"]
    volumes: ["journal:/var/lib/cgnat"]
    ports:
      - "127.0.0.1:${IPFIX_PORT:-4739}:4739/udp"
      - "127.0.0.1:${METRICS_PORT:-9739}:9739"
    depends_on:
      setup: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD, node, -e, 'fetch("http://127.0.0.1:9739/readyz").then((reply) => process.exit(reply.ok ? 0 : 1))']
      interval: 5s
      retries: 12

  serve:
    <<: *cgnat
    # With no security it listens only on loopback, which a published port cannot reach. So it shares the host's.
    network_mode: host
    command: [serve, --url, "http://127.0.0.1:${CLUSTER_PORT:-9200}", --http, "127.0.0.1:${SERVE_PORT:-8739}"]
    depends_on:
      setup: { condition: service_completed_successfully }

  simulator:
    <<: *cgnat
    command: [simulate, --to, "udp://collector:4739", --rate, "200"]
    depends_on:
      collector: { condition: service_healthy }

volumes:
  journal:
