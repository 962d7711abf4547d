# One failed job does not stop the other observations, and a killed run resumes.
keep-going: true
rerun-incomplete: true
# Jobs are small and alike, so an optimal schedule costs more time than it saves.
scheduler: greedy
# Rules only hand their job to a worker process, so they need no Snakemake process of their own.
force-use-threads: true
# The logs say what is current, and these records would be six more files for each observation.
drop-metadata: true
