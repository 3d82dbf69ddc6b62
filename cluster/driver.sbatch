#!/bin/bash
# The driver as a Slurm job of its own, so that no login session has to stay open.
# With hresflow on PATH, give the arguments of `hresflow run`:
#   sbatch cluster/driver.sbatch island.yaml --out island.zarr --cluster cluster/slurm.yaml
# A minute before its time is up, it stops cleanly. Submit it again to resume.
#SBATCH --job-name=hresflow-driver
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@60

exec hresflow run "$@"
