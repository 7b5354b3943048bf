# The checks that take too long for every push: benchmarks, the tuner, long statistics and the lowest versions.
name: weekly

on:
  schedule:
    - cron: "43 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test-all:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"  # the lowest versions of the libraries have no wheels for the newest Python
      - run: make test-all
        env:
          IRS_REQUIRE_BROWSER: "1"
