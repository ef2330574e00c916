# The same environment from conda-forge: conda env create -f environment.yml
name: storagebid
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - distributed=2026.11.0
  - filelock=4.6.2
  - glpk=5.0
  - hatchling=1.33.0
  - highspy=1.16.1
  - ipykernel=7.4.0
  - ipywidgets=8.1.9
  - jupyterlab=4.7.0
  - matplotlib-base=3.11.2
  - mypy=2.5.0
  - nbconvert=7.18.0
  - nbformat=5.11.1
  - nbval=0.11.0
  - networkx=3.6.1
  - numpy=2.4.6
  - openpyxl=3.1.5
  - pandas=3.1.2
  - papermill=2.7.0
  - psutil=7.2.2
  - pyomo=6.11.0
  - pytest-xdist=3.9.0
  - pytest=9.2.0
  - python-tzdata=2026.6
  - pyyaml=6.0.5
  - ruff=0.17.8
  - scipy=1.17.1
  - seaborn=0.13.2
  - tqdm=4.70.2
  - pip
  - pip:
      - matpowercaseframes==2.1.1
