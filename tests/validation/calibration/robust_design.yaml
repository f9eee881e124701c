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
study: {calibrate: true, datasets: 100}
