# yaml-language-server: $schema=schema.json
# SIMULATED histories. `ipm simulate` on this config draws them again; their truth is in truth.csv beside them.
name: live_dead_simulated
description: Simulated sightings and carcasses, which tell death from emigration. Survival is lower in the first year.

model:
  kind: live_dead
  survival: "~ tsm"

data:
  histories: ../data/live_dead_simulated/histories.csv
  first_year: 2001

simulated:
  histories: Drawn by ipm simulate from the design in this config.

simulate:
  marked: 60
  survival: 0.7
  effects: {"survival:tsm1": 1.3}
