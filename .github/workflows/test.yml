# This workflow has never been run. geogis has been tested only on Linux, with .ci/run.
# The real surveys are not in the repository, so the tests that need them skip here.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # Debian's QGIS and GMT are the ones that the tests know.
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  others:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # With CI empty, the tests that need GMT, GDAL or QGIS skip.
      - run: python scripts/dev.py test
        env:
          CI: ""
          PYTHONUTF8: "1"

  packages:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip wheel --no-deps --wheel-dir dist .
      - run: python -m pip install dist/geogis-*.whl
      - run: geogis qgis-plugin --out dist/geogis_qgis.zip
      - uses: actions/upload-artifact@v4
        with:
          name: packages
          path: dist/
