# Fits configs on a GPU runner and uploads the runs. It has not been run on one.
name: GPU batch

on:
  workflow_dispatch:
    inputs:
      configs:
        description: Configs to fit, separated by spaces
        default: configs/cibw.yaml configs/js_simulated.yaml configs/hobbs_pva.yaml configs/sle.yaml

permissions:
  contents: read

jobs:
  batch:
    runs-on: [self-hosted, gpu]
    timeout-minutes: 240
    steps:
      - uses: actions/checkout@v4
        with:
          clean: false # keeps runs/, so that a batch which timed out carries on where it stopped
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Install
        run: python -m pip install --constraint constraints.txt '.[cuda]'
      - name: Fit
        shell: bash
        timeout-minutes: 220 # short of the job's limit, to leave time for the upload
        env:
          CONFIGS: ${{ inputs.configs }}
        run: |
          read -ra configs <<< "$CONFIGS"
          ipm batch --device gpu -- "${configs[@]}"
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: runs
          path: runs/
          include-hidden-files: true # the checkpoints of unfinished fits
