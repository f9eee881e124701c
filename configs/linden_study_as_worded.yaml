# yaml-language-server: $schema=schema.json
# The simulation study of Linden (2025) as its text words it: only the last year's calves are hidden.
#   ipm study configs/linden_study_as_worded.yaml
extends: linden_study.yaml
name: linden_study_as_worded
description: Jolly–Seber with free entries against known births, on data simulated as the paper words it.

simulate:
  identify_newcomers: true
