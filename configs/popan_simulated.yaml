# yaml-language-server: $schema=schema.json
# SIMULATED histories. `ipm simulate` on this config draws them again; their truth is in truth.csv beside them.
name: popan_simulated
description: A simulated open population of two sexes, with its abundance, trend and PBR.

model:
  kind: popan
  survival: "~ sex"
  detection: "~ (1 | time)"

data:
  histories: ../data/popan_simulated/histories.csv
  groups: [sex]

simulated:
  histories: Drawn by ipm simulate from the design in this config.

simulate:
  groups: {sex: [F, M]}
  survival: 0.93
  entry: 0.4
  effects: {"survival:sexM": -0.4}
