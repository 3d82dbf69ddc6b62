# Workers as PBS jobs. Needs the extra `hpc`. Run it on a login node, or through driver.pbs.
#   hresflow run island.yaml --cluster cluster/pbs.yaml
kind: pbs
jobs: {min: 1, max: 8}    # follows the work; a single number fixes it
cores: 8                  # of each job
memory: 8GB               # of each job
walltime: 01:00:00        # a job that ends is replaced
# queue: workq
# account: my-project
# interface: ib0          # by default, the scheduler listens at this machine's host name
# directives: [-l place=excl]
# setup: [module load python]
