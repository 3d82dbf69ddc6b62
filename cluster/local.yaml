# Several worker processes on this machine, on loopback only.
#   hresflow run island.yaml --cluster cluster/local.yaml
# Without --cluster, one process runs a thread on each core, which starts faster and needs less memory.
kind: local
threads: 1          # in each process
# processes: 8      # by default, enough to use every core; --workers overrides it
