# yaml-language-server: $schema=schema.json
# SIMULATED histories. `ipm simulate` on this config draws them again; their truth is in truth.csv beside them.
name: closed_simulated
description: Ten simulated surveys within one season, of animals of which some are much easier to see than the rest.

model:
  kind: closed
  detection: "~ mixture"

data:
  histories: ../data/closed_simulated/histories.csv
  first_year: 2001

simulated:
  histories: Drawn by ipm simulate from the design in this config.

simulate:
  occasions: 10
  abundance: 250
  detection: 0.2
  mixture_share: 0.6
  effects: {"detection:mixture2": 2}
