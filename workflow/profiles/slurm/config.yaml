# Each rule asks for the memory, time and threads that its work needs. See docs/slurm.md.
executor: slurm
jobs: 200
# The cores that cheap steps may use where Snakemake runs.
local-cores: 2
# Each retry doubles a job's memory and time.
retries: 2
latency-wait: 60

# Yours to set, here or with --default-resources:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
