# The whole config of this run, with every default filled in.
name: sle
description: ''
model:
  kind: sle
  first_year: 1865
  change_year: 1979
  last_year: 2022
  change_lateness: 0.5
  ages:
    starts:
    - 0
    - 1
    - 2
    - 3
    - 4
    - 8
    - 12
    - 16
    - 24
    - 32
    - 40
    - 48
    - 56
    adult: 8
    oldest: 90
    calf_age: 0.5
    typical: null
    harvest_risk:
    - 0.5
    - 0.75
    - 0.75
    - 0.75
    - 0.9
    - 1.0
    - 1.0
    - 1.0
    - 1.0
    - 1.0
    - 1.0
    - 1.0
    - 1.0
    fertility:
    - 0.0
    - 0.0
    - 0.0
    - 0.0
    - 0.0
    - 1.0
    - 1.0
    - 1.0
    - 1.0
    - 1.0
    - 0.8
    - 0.4
    - 0.2
  covariates: null
  released_calves: 0.0
  grey_curve: null
  max_growth:
    rate: 1.04
    se: 0.0025
    abundance: 100.0
  mortality_ratio:
    ratio: 1.5
    rate: 8.57
  reference:
    climate_from: 2000
    mnpl: 0.6
    prl: 0.48
    lrl: 0.24
  pbr:
    max_growth: 0.04
    recovery_factor: 0.1
data:
  read: {}
  photo_surveys: inputs/photo_surveys.csv
  visual_surveys: inputs/visual_surveys.csv
  calf_counts: inputs/calf_counts.csv
  carcasses: inputs/carcasses.csv
  necropsies: inputs/necropsies.csv
  grey_proportions: inputs/grey_proportions.csv
  hunted_grey: inputs/hunted_grey.csv
  harvest: inputs/harvest.csv
  covariates: inputs/covariates.csv
  covariate_gaps: refuse
simulated:
  harvest: By 'ipm simulate', with seed 1.
  photo_surveys: By 'ipm simulate', with seed 1.
  calf_counts: By 'ipm simulate', with seed 1.
  visual_surveys: By 'ipm simulate', with seed 1.
  carcasses: By 'ipm simulate', with seed 1.
  necropsies: By 'ipm simulate', with seed 1.
  grey_proportions: By 'ipm simulate', with seed 1.
  hunted_grey: By 'ipm simulate', with seed 1.
  covariates: By 'ipm simulate', with seed 1.
assumed: {}
priors:
  gamma_0:
    dist: half_cauchy
    scale: 1.0
  gamma_1:
    dist: half_cauchy
    scale: 1.0
  gamma_2:
    dist: half_cauchy
    scale: 1.0
  gamma_3:
    dist: cauchy
    location: 0.0
    scale: 0.5
  gamma_Z:
    dist: cauchy
    location: 0.0
    scale: 1.0
  gamma_H:
    dist: cauchy
    location: 0.0
    scale: 1.0
  delta:
    dist: half_cauchy
    scale: 0.1
  omega:
    dist: half_cauchy
    scale: 0.1
  phi:
    dist: half_cauchy
    scale: 0.1
  beta:
    dist: cauchy
    location: 0.0
    scale: 1.0
  sigma_D:
    dist: half_cauchy
    scale: 0.5
  sigma_A:
    dist: half_cauchy
    scale: 0.5
  sigma_Z:
    dist: half_cauchy
    scale: 0.5
  sigma_H:
    dist: half_cauchy
    scale: 0.5
  theta:
    dist: half_cauchy
    scale: 0.5
  alpha:
    dist: half_cauchy
    scale: 0.5
  eta:
    dist: normal
    mean: -1.7
    sd: 0.1
  rho:
    dist: beta
    a: 50.0
    b: 50.0
  psi_1:
    dist: beta
    a: 1.0
    b: 1.0
  psi_2:
    dist: beta
    a: 1.0
    b: 1.0
  nu:
    dist: half_cauchy
    scale: 5.0
  N_initial:
    dist: lognormal
    meanlog: 9.3
    sdlog: 0.3
sampler:
  method: nuts
  chains: 2
  warmup: 40
  draws: 10
  seed: 1
  target_accept: 0.993
  max_tree_depth: 6
  chain_method: auto
projection:
  horizons:
  - 10
  - 25
  - 50
  - 100
  paths: 10000
  quasi_extinction: 50.0
  recovery_target: null
  seed: null
  scenarios:
    base:
      description: Recent conditions continue.
      baseline_hazard: 1.0
      dystocia_hazard: 1.0
      trends: {}
      trend_years: 100
  conditions_from: 2010
  generation: 28
  growth_threshold: 0.01
  whole_animals: false
  borrowed_effects: {}
simulate:
  truth:
    gamma_0: null
    gamma_1: 6.0743
    gamma_2: 4.8303
    gamma_3: 0.0643
    gamma_Z: 5.4792
    gamma_H: 6.0378
    delta: 0.2731
    omega: 0.1657
    beta: 0.3421
    sigma_D: 0.4688
    sigma_A: 1.0239
    sigma_Z: 0.1908
    sigma_H: 1.5275
    theta: 0.2344
    alpha: 0.0489
    eta: -1.6971
    rho: 0.501
    psi_1: 0.0814
    psi_2: 0.9195
    nu: 75.4
    N_initial: 13287.0
  last_year: 2022
  abundance_at_change:
  - 1500.0
  - 2000.0
  final_abundance: null
  photo_years:
  - 1990
  - 1993
  - 1996
  - 1999
  - 2002
  - 2005
  - 2009
  - 2019
  photo_cv: 0.15
  photographed: 300
  visual_years:
  - 2001
  - 2003
  - 2005
  - 2007
  - 2008
  - 2010
  - 2012
  - 2014
  - 2016
  - 2018
  - 2019
  - 2021
  - 2022
  visual_cv: 0.3
  carcass_period:
  - 1983
  - 2022
  carcasses: 13.6
  necropsies: 3.0
  grey_period:
  - 1989
  - 2021
  hunted_years:
  - 1939
  hunted: 161
  covariate:
    name: temperature
    mean: 4.6
    rise: 1.2
    sd: 0.5
study:
  datasets: 20
  designs: {}
  fits: {}
