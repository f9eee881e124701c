# With `(1 | id)`, entry is part of the model and abundance is drawn given the histories.
name: robust_design
model:
  kind: robust_design
  recapture: constant
data: {secondary: [2, 2, 2]}
priors:
  survival: {dist: beta, a: 16, b: 4}
  detection: {dist: beta, a: 6, b: 6}
  recapture: {dist: beta, a: 6, b: 6}
  leave: {dist: beta, a: 3, b: 7}
  stay_away: {dist: beta, a: 6, b: 6}
simulate: {initial: 70, recruits: 30}
sampler: {chains: 2, warmup: 150, draws: 700}
study:
  calibrate: true
  datasets: 100
  designs:
    alike: {}
    some_shy:
      model.detection: "~ (1 | id)"
      model.recapture: detection
      model.stay_away: leave
      priors.detection_coefficients: {dist: normal, mean: 0, sd: 0.5}
      priors.detection_id_sd: {dist: half_normal, sd: 0.7}
      priors.entry_coefficients: {dist: normal, mean: 0, sd: 0.7}
