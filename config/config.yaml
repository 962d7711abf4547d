# Settings for `snakemake --cores all`. README.md, beside this file, lists every key.

# Files and folders of dynamic spectra. With none, a small archive is simulated.
inputs: []
out: results
