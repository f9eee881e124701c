# yaml-language-server: $schema=schema.json
# The reference case of Zerbini et al. (2019). The data and their credit are in ../data/humpback/README.md.
name: humpback
description: >-
  Western South Atlantic humpback whales from the start of whaling to 2019: the reference case of Zerbini et al.
  (2019), on the figures in G. Adams's HumpbackRuns repository.
model:
  kind: aggregate
  dynamics: logistic
  anchor_year: 2008   # the stock starts at K, which is solved for from this year's abundance
  last_year: 2019

data:
  surveys: ../data/humpback/surveys.csv
  indices: ../data/humpback/indices.csv
  removals: ../data/humpback/removals.csv

priors:
  r_max: {dist: uniform, lower: 0, upper: 0.118}
  N_anchor: {dist: uniform, lower: 500, upper: 40000}
  loss_premodern: {dist: normal, mean: 1.71, sd: 0.073}
  loss_modern: {dist: normal, mean: 1.0185, sd: 0.0028}

assumed:
  model.pbr: PBR uses the default constants, which are those of an endangered whale. The paper gives none.

accept:
  "prior_bound:r_max": The bound of 0.118 is the paper's, for the fastest that humpbacks can increase.

projection:
  horizons: [10, 25, 50]
  scenarios:   # illustrations, not forecasts of any real threat
    baseline:
      description: No removals.
    bycatch:
      description: Two hundred whales are killed each year.
      removals: 200
    at_pbr:
      description: Removals are at PBR.
      pbr_multiple: 1
    less_krill:
      description: Carrying capacity falls by three tenths.
      K_scale: 0.7
    catastrophes:
      description: In one year of twenty, a fifth of the whales die.
      catastrophe: {probability: 0.05, mortality: 0.2}
