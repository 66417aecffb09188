name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - run: bash .ci/run

  engines:
    name: ${{ matrix.image }}, Node ${{ matrix.node }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - {
              node: 20,
              image: "docker.elastic.co/elasticsearch/elasticsearch:7.17.29",
              open: xpack.security.enabled=false,
            }
          - {
              node: 22,
              image: "docker.elastic.co/elasticsearch/elasticsearch:8.19.21",
              open: xpack.security.enabled=false,
            }
          - {
              node: 24,
              image: "docker.elastic.co/elasticsearch/elasticsearch:9.2.0",
              open: xpack.security.enabled=false,
            }
          - { node: 20, image: "opensearchproject/opensearch:2.19.6", open: DISABLE_SECURITY_PLUGIN=true }
          - { node: 24, image: "opensearchproject/opensearch:3.6.0", open: DISABLE_SECURITY_PLUGIN=true }
    services:
      cluster:
        image: ${{ matrix.image }}
        ports: ["127.0.0.1:9200:9200"]
        env:
          discovery.type: single-node
          cluster.routing.allocation.disk.threshold_enabled: "false"
          DISABLE_INSTALL_DEMO_CONFIG: "true"
          ES_JAVA_OPTS: -Xms1g -Xmx1g
          OPENSEARCH_JAVA_OPTS: -Xms1g -Xmx1g
        options: >-
          --env ${{ matrix.open }}
          --health-cmd "curl -fs 127.0.0.1:9200/_cluster/health"
          --health-interval 5s --health-retries 40
    env:
      CGNAT_TEST_URL: http://127.0.0.1:9200
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: "${{ matrix.node }}", cache: npm }
      - run: npm ci
      - run: npm test -- --project cluster

  # The check job opens the dashboards in OpenSearch Dashboards.
  kibana:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        version: [7.17.29, 8.19.21, 9.2.0]
    env:
      CLUSTER_IMAGE: docker.elastic.co/elasticsearch/elasticsearch:${{ matrix.version }}
      DASHBOARDS_IMAGE: docker.elastic.co/kibana/kibana:${{ matrix.version }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - run: npm test -- test/dashboards/browser.test.ts
