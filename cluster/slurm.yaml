# Workers as Slurm jobs. Needs the extra `hpc`. Run it on a login node, or through driver.sbatch.
#   hresflow run island.yaml --cluster cluster/slurm.yaml
kind: slurm
jobs: 4                   # or {min: 1, max: 16}, to follow the work
cores: 8                  # of each job
memory: 8GB               # of each job
walltime: 01:00:00        # a job that ends is replaced
# queue: compute
# account: my-project
# interface: ib0          # by default, the scheduler listens at this machine's host name
# directives: [--constraint=avx512]
# setup: [module load python]
# folder: /scratch/me/hresflow    # logs and the run's certificate; by default ~/.cache/hresflow/jobs
