# The whole config of this run, with every default filled in.
name: jolly_seber
description: ''
model:
  kind: jolly_seber
  entry: births
  calf_mortality: constant
  calves_identified: false
  survival:
    female: false
    year: none
    age: false
    regime: false
    adult_age: 5
  detection:
    female: false
    year: none
    individual: false
    grid_nodes: 33
  random_years: noaa
  augmentation: 50
  pbr:
    max_growth: 0.04
    recovery_factor: 0.1
data:
  read: {}
  histories: inputs/histories.csv
  first_year: null
  year_start: null
  noaa_rdata: null
  individuals: inputs/individuals.csv
  births: inputs/births.csv
simulated:
  histories: By 'ipm simulate', with seed 1.
  individuals: By 'ipm simulate', with seed 1.
  births: By 'ipm simulate', with seed 1.
assumed: {}
priors:
  survival_intercept:
    dist: logistic
    location: 0.0
    scale: 1.0
  survival_age:
    dist: uniform
    lower: -5.0
    upper: 5.0
  survival_female:
    dist: uniform
    lower: -5.0
    upper: 5.0
  survival_regime:
    dist: uniform
    lower: -5.0
    upper: 5.0
  survival_year_sd:
    dist: uniform
    lower: 0.0
    upper: 10.0
  survival_year:
    dist: uniform
    lower: -10.0
    upper: 10.0
  detection_intercept:
    dist: logistic
    location: 0.0
    scale: 1.0
  detection_female:
    dist: uniform
    lower: -5.0
    upper: 5.0
  detection_individual_sd:
    dist: uniform
    lower: 0.0
    upper: 10.0
  detection_year_sd:
    dist: uniform
    lower: 0.0
    upper: 10.0
  detection_year:
    dist: uniform
    lower: -10.0
    upper: 10.0
  proportion_female:
    dist: beta
    a: 5.0
    b: 5.0
  calf_survival:
    dist: uniform
    lower: 0.0
    upper: 1.0
  calf_survival_year_sd:
    dist: half_normal
    sd: 1.0
  entry:
    dist: uniform
    lower: 0.0
    upper: 1.0
sampler:
  method: nuts
  chains: 2
  warmup: 40
  draws: 10
  seed: 1
  target_accept: 0.9
  max_tree_depth: 6
  chain_method: auto
projection:
  horizons:
  - 10
  - 25
  - 50
  - 100
  paths: 4000
  quasi_extinction: 50.0
  recovery_target: null
  seed: null
  scenarios:
    baseline:
      description: Births and survival as in the resampled years.
      mortality: 1.0
      calving: 1.0
      resample_years: null
  resample_years: null
simulate:
  first_year: 2001
  years: 12
  initial: 40
  births: 4.0
  calf_mortality: 0.1
  survival: 0.95
  detection: 0.8
  known_age: 0.6
  identify_newcomers: true
  known_sex: 0.0
  known_deaths: 0.0
  survival_female: 0.0
  survival_year_sd: 0.0
  detection_year_sd: 0.0
  detection_individual_sd: 0.0
study:
  datasets: 20
  designs: {}
  fits: {}
