# conda env create -f environment.yml, from the top of the checkout
name: pro_flowsheet
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - .
