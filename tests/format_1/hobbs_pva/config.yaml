# The whole config of this run, with every default filled in.
name: hobbs_pva
description: ''
model:
  kind: hobbs_pva
  definitions:
    A:
      description: Healthy
      per_capita: false
      predation: 0.0
      predation_from: {}
      catastrophes: false
      group_mortality: false
      K_falls_until: null
    B:
      description: Per capita effect
      per_capita: true
      predation: 0.0
      predation_from: {}
      catastrophes: false
      group_mortality: false
      K_falls_until: null
    C:
      description: Predation
      per_capita: false
      predation: 1.0
      predation_from: {}
      catastrophes: false
      group_mortality: false
      K_falls_until: null
    D:
      description: Double predation
      per_capita: false
      predation: 2.0
      predation_from: {}
      catastrophes: false
      group_mortality: false
      K_falls_until: null
    E:
      description: Predation that doubles in 1999
      per_capita: false
      predation: 1.0
      predation_from:
        '1999': 2.0
      catastrophes: false
      group_mortality: false
      K_falls_until: null
    F:
      description: Per capita effect and predation
      per_capita: true
      predation: 1.0
      predation_from: {}
      catastrophes: false
      group_mortality: false
      K_falls_until: null
    G:
      description: Catastrophes
      per_capita: false
      predation: 0.0
      predation_from: {}
      catastrophes: true
      group_mortality: false
      K_falls_until: null
    H:
      description: Group mortality
      per_capita: false
      predation: 0.0
      predation_from: {}
      catastrophes: false
      group_mortality: true
      K_falls_until: null
    I:
      description: Catastrophes and predation
      per_capita: false
      predation: 1.0
      predation_from: {}
      catastrophes: true
      group_mortality: false
      K_falls_until: null
    J:
      description: Group mortality and predation
      per_capita: false
      predation: 1.0
      predation_from: {}
      catastrophes: false
      group_mortality: true
      K_falls_until: null
    K:
      description: Catastrophes, per capita effect and predation
      per_capita: true
      predation: 1.0
      predation_from: {}
      catastrophes: true
      group_mortality: false
      K_falls_until: null
    L:
      description: Group mortality, per capita effect and predation
      per_capita: true
      predation: 1.0
      predation_from: {}
      catastrophes: false
      group_mortality: true
      K_falls_until: null
    M:
      description: Falling K
      per_capita: false
      predation: 0.0
      predation_from: {}
      catastrophes: false
      group_mortality: false
      K_falls_until: 1999
    N:
      description: Falling K and predation
      per_capita: false
      predation: 1.0
      predation_from: {}
      catastrophes: false
      group_mortality: false
      K_falls_until: 1999
    O:
      description: Falling K, per capita effect and predation
      per_capita: true
      predation: 1.0
      predation_from: {}
      catastrophes: false
      group_mortality: false
      K_falls_until: 1999
  scenarios:
  - A
  - B
  compare_with:
  - A
  - B
  first_year: 1979
  biology:
    age_at_maturity: 9
    youngest_hunted: 4
    birth_rate_range:
    - 0.05
    - 0.2
    birth_variation: 33.0
    predation_share: 0.068
    predation_abundance: 346.0
    reference_abundance: 350.0
    group_share: 0.2
    mean_group_size: 73.0
  mean_environment_sd: 0.01
  survey_df: 10.0
data:
  read: {}
  surveys: inputs/surveys.csv
  hunt: null
  hunt_sample: null
  group_sizes: null
simulated:
  surveys: By 'ipm simulate', with seed 1.
assumed: {}
priors:
  lambda_0:
    dist: uniform
    lower: 0.94
    upper: 1.031
  lambda_healthy:
    dist: uniform
    lower: 1.02
    upper: 1.031
  s0:
    dist: uniform
    lower: 0.962
    upper: 0.975
  K:
    dist: uniform
    lower: 811.0
    upper: 2056.0
  K_reduced:
    dist: uniform
    lower: 100.0
    upper: 800.0
  N_initial:
    dist: uniform
    lower: 800.0
    upper: K
  mnpl:
    dist: uniform
    lower: 0.5
    upper: 0.8
  environment_sd:
    dist: uniform
    lower: 0.005
    upper: 0.01
  environment_correlation:
    dist: uniform
    lower: 0.5
    upper: 0.8
  hunt_immature:
    dist: beta
    a: 8.0
    b: 27.0
    lower: 0.10746
    upper: 0.37898
  hunt_male:
    dist: beta
    a: 17.0
    b: 11.0
    lower: 0.42368
    upper: 0.7761
  per_capita_weight:
    dist: exponential
    rate: 1.0
  catastrophe_weight:
    dist: exponential
    rate: 1.0
  group_weight:
    dist: exponential
    rate: 1.0
  catastrophe_mortality:
    dist: uniform
    lower: 0.1
    upper: 0.5
  group_mortality:
    dist: uniform
    lower: 0.0
    upper: 1.0
sampler:
  method: particles
  chains: 2
  warmup: 500
  draws: 10
  seed: 1
  target_accept: 0.95
  max_tree_depth: 10
  chain_method: auto
  particles: 2000
projection:
  horizons:
  - 20
  - 50
  - 100
  - 150
  paths: 4000
  quasi_extinction: 50.0
  recovery_target: 780.0
  seed: null
  scenarios: {}
  removals: 0.0
simulate:
  scenario: null
  first_survey: 1994
  last_survey: 2014
  cv: 0.11
  truth: {}
study:
  datasets: 20
  designs: {}
  fits: {}
