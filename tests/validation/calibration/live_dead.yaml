name: live_dead
model:
  kind: live_dead
  survival: constant
priors:
  survival: {dist: beta, a: 16, b: 4}
  detection: {dist: beta, a: 6, b: 6}
  recovery: {dist: beta, a: 6, b: 6}
  fidelity: {dist: beta, a: 16, b: 4}
simulate: {years: 4, marked: 30}
sampler: {chains: 2, warmup: 150, draws: 700}
study: {calibrate: true, datasets: 100}
