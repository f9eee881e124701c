name: calibration_jolly_seber
model:
  kind: jolly_seber
  survival: {age: false, regime: false}
  detection: {grid_nodes: 13}
priors:
  survival_intercept: {dist: normal, mean: 1.5, sd: 0.3}
  survival_female: {dist: normal, mean: 0, sd: 0.3}
  survival_year_sd: {dist: uniform, lower: 0.1, upper: 0.4}
  detection_intercept: {dist: normal, mean: 0.8, sd: 0.3}
  detection_female: {dist: normal, mean: 0, sd: 0.3}
  detection_individual_sd: {dist: uniform, lower: 0.2, upper: 0.8}
  detection_year_sd: {dist: uniform, lower: 0.1, upper: 0.4}
  calf_survival: {dist: beta, a: 6, b: 3}
  detection_calf: {dist: normal, mean: -0.5, sd: 0.5}
  aged_if_seen: {dist: beta, a: 8, b: 3}
  aged_if_unseen: {dist: beta, a: 6, b: 8}
  known_at_start: {dist: beta, a: 8, b: 8}
  recovery: {dist: beta, a: 6, b: 6}
  last_year_recovery: {dist: beta, a: 10, b: 40}
  entry: {dist: beta, a: 8, b: 16}
simulate: {years: 6, initial: 50, births: 8, known_sex: 0.8, known_deaths: 0.5}
sampler: {chains: 2, warmup: 150, draws: 400}
study:
  calibrate: true
  datasets: 100
  designs:
    effects: {}
    known_ages:
      model.survival: {age: false, female: false, regime: false, year: none}
      model.detection: {female: false, individual: false, year: none}
      simulate.births: 20
      simulate.known_deaths: 0
