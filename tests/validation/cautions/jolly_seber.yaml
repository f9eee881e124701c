name: cautions_jolly_seber
model:
  kind: jolly_seber
  survival: constant
  detection: constant
simulate: {years: 12, initial: 200, births: 12, detection: 0.7, known_deaths: 0.3}
sampler: {chains: 2, warmup: 120, draws: 300, target_accept: 0.8}
study:
  datasets: 60
  designs:
    sound: {}
    transients: {simulate.transients: 6}
    heterogeneity: {simulate.detection_individual_sd: 1}
    wrong_bound: {priors.survival_intercept: {dist: uniform, lower: 0, upper: 2.5}}
    far_prior: {priors.detection_intercept: {dist: normal, mean: 2, sd: 0.2}}
    sound_with_individual_effects:
      simulate.detection_individual_sd: 1
      model.detection.individual: true
      model.detection.grid_nodes: 17
