# The whole config of this run, with every default filled in.
name: life_cycle
description: Simulated data. The truth is the median of the prior for mean_survival, sd_survival, calving, detection.
model:
  kind: life_cycle
  trend_years: 10
  growth_between: []
  pbr:
    max_growth: 0.04
    recovery_factor: 0.1
  years:
  - 2001
  - 2008
  last_year: null
  ages:
  - 1
  - 3
  stages:
  - calves
  - adults
  start:
    calves: poisson(25)
    adults: poisson(20 + 130 * (age == 3))
  year:
    N: calves + sum(adults)
    survival: logit_normal(logit(mean_survival) + 0.2 * ice.index, sd_survival)
    survivors: binomial(adults, survival)
    h: beta(2, 30)
  next:
    calves: poisson(sum(adults[2:3]) * calving * (1 - h))
    adults: older(survivors, calves)
  observe:
    aerial:
      estimate: survey(N)
    beach:
      calves: binomial(calves, h)
    carcasses:
      found: multinomial(adults)
  marks:
    first:
      tagged: alive
    states:
      alive:
        to:
          alive: survival
        seen:
          '1': detection
        found: {}
data:
  read:
    aerial:
      encoding: null
      delimiter: null
      decimal: null
      sheet: null
      columns: {}
      where: {}
      ignore: []
      series_columns: []
      cv_file: null
      repeats: null
      split_year: null
      cv: fraction
      date_order: null
      header: null
      id_column: null
      occasions: null
      cells: null
      m_array: null
      empty_cells: null
      empty_years: null
      ignore_ids: null
      groups: null
      fill: null
    tagged:
      encoding: null
      delimiter: null
      decimal: null
      sheet: null
      columns: {}
      where: {}
      ignore: []
      series_columns: []
      cv_file: null
      repeats: null
      split_year: null
      cv: null
      date_order: null
      header: null
      id_column: null
      occasions: null
      cells: null
      m_array: null
      empty_cells: null
      empty_years: none_seen
      ignore_ids: null
      groups: null
      fill: null
  human_deaths: null
  tables:
    aerial: inputs/aerial.csv
    beach: inputs/beach.csv
    carcasses: inputs/carcasses.csv
    ice: inputs/ice.csv
  histories:
    tagged: inputs/tagged.csv
  first_year: null
  year_start: null
simulated:
  tables.aerial: By 'ipm simulate', with seed 1.
  tables.beach: By 'ipm simulate', with seed 1.
  tables.carcasses: By 'ipm simulate', with seed 1.
  tables.ice: By 'ipm simulate', with seed 1.
  histories.tagged: By 'ipm simulate', with seed 1.
assumed: {}
accept: {}
priors:
  mean_survival:
    dist: beta
    a: 9.0
    b: 1.5
  sd_survival:
    dist: half_normal
    sd: 0.5
  calving:
    dist: lognormal
    meanlog: -1.9
    sdlog: 0.5
  detection:
    dist: uniform
    lower: 0.0
    upper: 1.0
sampler:
  method: nuts
  chains: 2
  warmup: 40
  draws: 20
  max_draws: 5000
  seed: 1
  target_accept: 0.95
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
      description: The fitted life cycle continues.
      removals: 0.0
      removal_rate: 0.0
      pbr_multiple: 0.0
      catastrophe: null
      set: {}
      scale: {}
  goal: null
  solve_for: null
simulate:
  truth: {}
  tables:
    aerial:
      year: all
      age: none
      columns:
        cv: 0.1
      sample_size: null
    beach:
      year: all
      age: none
      columns: {}
      sample_size: null
    carcasses:
      year:
      - 2003
      - 2007
      age: all
      columns: {}
      sample_size: 20
    ice:
      year: all
      age: none
      columns:
        index:
        - 0.5
        - -1.0
        - 0.0
        - 1.2
        - -0.4
        - 0.3
        - -0.8
        - 0.2
      sample_size: null
  releases:
    tagged: 12
study:
  datasets: 20
  calibrate: false
  designs: {}
  fits: {}
