#!/bin/bash
# One study on the cores of one job. Submit it from where the outputs should go, and log out:
#
#   sbatch experiments/study.sbatch experiment=averaged
#   sbatch --cpus-per-task=32 --time=12:00:00 experiments/study.sbatch --config-dir my_conf experiment=mine
#
# If the time runs out, submit the same line again: only what is missing is computed.
#
#SBATCH --job-name=fhtstudy
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --output=slurm-%j.out
# A minute's notice to save the results.
#SBATCH --signal=B:TERM@60

# The command of the active environment, or else the one that `make run` builds.
command=$(command -v fhtstudy || echo .venv/bin/fhtstudy)
# With exec, it is the study that gets Slurm's signals.
exec "$command" "$@"
