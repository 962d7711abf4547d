# Needs snakemake-executor-plugin-slurm. The rules give their own memory and time, from the size of
# their input; add slurm_account and slurm_partition under default-resources if your site needs them.
executor: slurm
jobs: 100
keep-going: true
rerun-incomplete: true
scheduler: greedy
force-use-threads: true
latency-wait: 60
# Most stages take seconds, so each observation's run as one job, and four observations share it.
groups:
  - dynamic=observation
  - secondary=observation
  - curvature=observation
  - diagram=observation
  - lines=observation
  - screen=observation
  - overview=observation
  - wavefield=observation
  - table=aggregation
  - sources=aggregation
  - page=aggregation
group-components:
  - observation=4
# The logs say what is current, and these records would be six more files for each observation.
drop-metadata: true
