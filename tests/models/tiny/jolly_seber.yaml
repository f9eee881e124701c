name: tiny_jolly_seber
model:
  kind: jolly_seber
  survival: constant
  detection: constant
  augmentation: 60
simulate: {years: 8, initial: 80, births: 8, known_sex: 0.8, known_deaths: 0.3}
sampler: {chains: 2, warmup: 100, draws: 100}
projection:
  horizons: [10, 50]
  paths: 400
  scenarios:
    base: {}
    nearly: {mortality: 0.999}
