name: calibration_hobbs_pva
description: The default priors over ten years, under a scenario with every kind of loss.
model:
  kind: hobbs_pva
  first_year: 2000
  scenarios: [all_losses]
  definitions:
    all_losses: {per_capita: true, predation: 1, catastrophes: true, group_mortality: true}
simulate: {first_survey: 2004, last_survey: 2009, cv: 0.2}
sampler: {chains: 2, particles: 4096, draws: 500}
study: {calibrate: true, datasets: 100}
