name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install --yes mosquitto mosquitto-clients poppler-utils redis-server
      - if: runner.os == 'macOS'
        run: brew install mosquitto redis
      - run: python -m pip install --constraint constraints.txt --editable ".[dev,files,lsl,polar]"
      - run: python -m stream.analysis.warming
      - run: ergobeat doctor
      # The types of Ray and of Linux's Bluetooth are needed for this.
      - if: runner.os == 'Linux'
        run: python -m pip install --constraint constraints.txt --editable ".[cluster]" && python -m mypy
      - run: python -m mkdocs build
      # The runners have no recordings. Without CI set, the tests that need them are skipped.
      - if: runner.os != 'Windows'
        run: CI= python -m pytest --numprocesses 3 --dist loadfile
      # The other tests stop and kill their servers with POSIX signals.
      - if: runner.os == 'Windows'
        run: >-
          CI= python -m pytest tests/monitor/service/test_portability.py tests/monitor/service/test_doctor.py
          tests/monitor/service/stores tests/monitor/cli tests/simulators/files tests/simulators/bridges/test_polar.py
          tests/stream/payloads tests/stream/analysis
