# Workers on machines that `ssh HOST` reaches without a prompt. Needs the extra `ssh`.
#   hresflow run island.yaml --cluster cluster/ssh.yaml
kind: ssh
hosts: [node1.example.org, node2.example.org]     # one worker process for each entry
scheduler_host: desk.example.org                  # this machine, as the hosts see it
python: ~/hresflow/.venv/bin/python               # on the hosts; by default the same path as here
# threads: 8                                      # in each worker; by default one for each core
# ssh_config: ssh_config                          # ports, users and keys; by default ~/.ssh/config
