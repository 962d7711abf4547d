# Needs snakemake-executor-plugin-slurm. The rules give their own memory and time, from the size of
# their input; add slurm_account and slurm_partition under default-resources if your site needs them.
executor: slurm
jobs: 100
keep-going: true
rerun-incomplete: true
scheduler: greedy
force-use-threads: true
latency-wait: 60
# On sbatch's command line, a shell would act on a $ or a ` in the results' path.
slurm-pass-command-as-script: true
# Most stages take seconds, so four observations share two jobs. The tables wait only for the first.
groups:
  - dynamic=measuring
  - secondary=measuring
  - curvature=measuring
  - diagram=imaging
  - lines=imaging
  - screen=imaging
  - overview=imaging
  - wavefield=imaging
  - table=aggregation
  - sources=aggregation
group-components:
  - measuring=4
  - imaging=4
# The logs say what is current, and these records would be six more files for each observation.
drop-metadata: true
