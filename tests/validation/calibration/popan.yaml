name: popan
model:
  kind: popan
  entry: constant
priors:
  survival: {dist: beta, a: 16, b: 4}
  detection: {dist: beta, a: 6, b: 6}
  entry_coefficients: {dist: normal, mean: 0, sd: 0.7}
simulate: {years: 4, superpopulation: 300}
sampler: {chains: 2, warmup: 150, draws: 700}
study:
  calibrate: true
  datasets: 100
  designs:
    default: {}
    two_classes:
      model.detection: "~ mixture"
      priors.detection_coefficients: {dist: normal, mean: 0, sd: 0.8}
      priors.mixture_share: {dist: beta, a: 3, b: 6}
