# yaml-language-server: $schema=schema.json
# All three submodels of Jacobson et al. (2020), on SIMULATED data of the paper's design.
name: cibw_simulated
description: A simulated population, with surveys, an under-reported hunt and photo-identification histories.
model:
  kind: cibw

data:
  surveys: ../data/cibw_simulated/surveys.csv
  hunt: ../data/cibw_simulated/hunt.csv
  histories: ../data/cibw_simulated/histories.csv

simulated:
  surveys: By 'ipm simulate', with seed 2020.
  hunt: By 'ipm simulate', with seed 2020.
  histories: By 'ipm simulate', with seed 2020.

accept:
  "prior_bound:K": The upper bound is that of Jacobson et al., and the true K of 1,664 lies below it.

study:
  datasets: 20
