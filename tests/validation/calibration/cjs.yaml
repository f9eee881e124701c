name: cjs
model:
  kind: cjs
  survival: "~ weight"
  detection: "~ (1 | time)"
data:
  intervals: [1, 0.5, 2, 1]
  covariates: {individual: [weight]}
priors:
  survival_coefficients: {dist: normal, mean: 0.8, sd: 0.5}
  detection_coefficients: {dist: normal, mean: 0, sd: 0.7}
  detection_time_sd: {sd: 0.7}
simulate: {marked: 15}
sampler: {chains: 2, warmup: 150, draws: 700}
study: {calibrate: true, datasets: 100}
