# For conda users. It lists what pyproject.toml lists, and a test keeps the two in step.
# CI uses uv.lock, and not this file.
name: irs-book
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - beautifulsoup4>=4.13
  - cloudpickle>=3
  - docutils>=0.18
  - filelock>=3.13
  - h5netcdf>=1.3
  - h5py>=3.11
  - ipykernel>=6.17
  - ipython>=7.34
  - jupyter-book>=1.0.4,<2
  - matplotlib>=3.10
  - numpy>=2.0
  - papermill>=2.6
  - pyyaml>=6.0.1
  - ruamel.yaml>=0.19
  - scipy>=1.15
  - sphinx>=7
  - sphinx-external-toc>=1.0.1
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2025.8
  - pip
  - pip:
      - sphinx-mathjax-offline>=0.0.2
      - -e .
