# Settings for every cgnat command: name this file with --config or CGNAT_CONFIG.
# docs/operator/configuration.md lists them all. Lines that start with "#" and no space are examples to turn on.

# The cluster. List several nodes to spread the load and to outlive one of them.
url:
  - https://es.example.net:9200
#ca_file: /etc/cgnat/ca.pem

# Keep the secret in a file that only the service can read. Elasticsearch also takes api_key_file.
#username: cgnat_writer
#password_file: /etc/cgnat/password

# Each namespace has data streams and a retention of its own.
#namespace: default

# Applied by "cgnat setup". No record goes earlier; with none, nothing is ever deleted.
#retention: 365d

# Where the devices send to. TCP loses nothing while the network is congested; UDP needs a large net.core.rmem_max.
listen:
  - udp://0.0.0.0:4739
#  - tcp://0.0.0.0:4739
#  - radius://0.0.0.0:1813

# Whoever can send here can write records that name a subscriber, so name the devices' networks.
#allow:
#  - 192.0.2.0/24

# The journal holds what the cluster has not acknowledged: about 50 bytes an event.
data_dir: /var/lib/cgnat
#journal_size: 50gb

# Prometheus metrics, /healthz and /readyz.
#metrics: 127.0.0.1:9739

# For a radius:// listener, whose accounting lets lookups name accounts: see docs/operator/radius.md.
#radius_secret_file: /etc/cgnat/radius.secret

# Fills user.name from a CSV of addresses and accounts, which is reloaded when it changes.
#accounts: /etc/cgnat/accounts.csv

# Leave out whom subscribers talked to, where the law does not ask for it (RFC 6888 REQ-12).
#drop_destinations: true

# Names for the devices, and what their records cannot say themselves.
#exporters:
#  - address: 192.0.2.1
#    name: bigip-north
#    group: north         # the units of an HA pair have the same
#    shares_ports: false  # only if it never gives one port to two subscribers at once
#    nat64_prefix: 2001:db8:64::/96
#  - address: 192.0.2.64/26
#    dialect: juniper

# To see how full the pools are, and why they fail: docs/operator/health.md.
#pools:
#  - name: /Common/lsn_broadband
#    networks: [203.0.113.0/24]
#    ports: 1025-65535
