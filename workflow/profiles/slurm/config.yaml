# snakemake --profile workflow/profiles/slurm --default-resources slurm_account=A slurm_partition=P
# docs/clusters.md explains this profile.
executor: slurm
jobs: 100
# The jobs of a group run in turn on one core.
cores: 1
local-cores: 1
group-components: { events: 20, fits: 8, measures: 6, baselines: 6, lpo: 6, thinning: 8 }
# Each retry asks for more memory and time.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
# sacct says "CANCELLED by 1000", which the plugin takes for a job that is still running.
slurm-status-command: squeue
