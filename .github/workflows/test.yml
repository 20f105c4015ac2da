name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # Debian, since Ubuntu has Chromium only as a snap.
    container:
      image: node:22-bookworm
      options: --init --shm-size=2g
    steps:
      - uses: actions/checkout@v4
      - name: Let a test install from this checkout, which another user owns
        run: git config --global --add safe.directory '*'
      - name: Install Chromium and Mesa, and run npm test
        run: bash .ci/run

  python:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: actions/setup-python@v5
        with:
          python-version: '3.12'
      # These machines may have no WebGPU adapter. Without CI, its tests then skip.
      - run: env -u CI npm test -- pytest
        shell: bash
        env:
          PYTHON: python
