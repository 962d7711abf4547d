# What `snakemake --sdm conda` gives the rules: the libraries, at the versions of requirements.txt.
# thetatheta itself is loaded from where the workflow is.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - astropy==8.0.3
      - dask==2026.11.0
      - distributed==2026.11.0
      - finufft==2.6.0
      - h5py==3.16.0
      - jinja2==3.1.6
      - jsonschema==4.26.0
      - llvmlite==0.50.0
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - pillow==13.0.0
      - pyerfa==2.0.1.5
      - pyyaml==6.0.5
      - rich==15.0.0
      - scipy==1.17.1
      - threadpoolctl==3.8.0
      - xarray==2026.9.0
      - zarr==3.1.6
