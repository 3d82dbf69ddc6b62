# A scheduler that is already running, with mutual TLS. docs/clusters.md shows how to start one.
#   hresflow run island.yaml --cluster cluster/scheduler.yaml
kind: scheduler
address: tls://scheduler.example.org:8786     # or: scheduler_file: /shared/scheduler.json
tls:                                          # relative to this file
  ca_file: ~/.config/hresflow/ca.pem
  cert: ~/.config/hresflow/node.pem
  key: ~/.config/hresflow/node.key
