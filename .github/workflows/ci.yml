name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tox:
    name: ${{ matrix.env }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { env: py311, python: "3.11" }
          - { env: py312, python: "3.12" }
          - { env: py313, python: "3.13" }
          - { env: py314, python: "3.14" }
          - { env: oldestdeps, python: "3.11" }
          - { env: codestyle, python: "3.11" }
          - { env: build_docs, python: "3.11" }
          - { env: packaging, python: "3.11" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install tox
      - run: tox -e ${{ matrix.env }}

  # The README's first install, from wheels alone. with the tests of what it can do.
  elsewhere:
    name: ${{ matrix.os }}, ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-24.04-arm]
        python: ["3.11", "3.14"]
    env:
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: >-
          python -m pip install --only-binary :all: -e ".[gaia]"
          hypothesis pytest-astropy pytest-xdist trustme
      - run: astro-cp hyades --plot hyades.png
      - run: pytest -n auto tests/catalogs tests/convergence tests/fit tests/inference tests/model
