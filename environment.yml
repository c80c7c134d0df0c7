# conda env create --file environment.yml
# The bounds are those of pyproject.toml. CmdStan stands in for PyStan.
name: poisson-bart
# Not `nodefaults`: conda 26.7 takes it for a channel, and stops.
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - numba>=0.68,<0.69
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - scipy>=1.13
  - shapely>=2.0.4
  - tqdm>=4.66
  # Parquet and GIS files
  - netcdf4>=1.7
  - pyarrow>=16
  - pyogrio>=0.10
  - pyproj>=3.6
  - rasterio>=1.4
  - xarray>=2024.7
  # The workflow
  - jsonschema>=4.20
  - pywavelets>=1.6
  - pyyaml>=6.0
  # Stan
  - cmdstan>=2.37
  - cmdstanpy>=1.2
  - cxx-compiler
  - make
  - pip
  - pip:
      # conda-forge has neither Snakemake nor its cluster executors.
      - snakemake[reports]>=9.27
      - snakemake-executor-plugin-cluster-generic>=1.0
      - snakemake-executor-plugin-slurm>=2.8
      - --editable .
