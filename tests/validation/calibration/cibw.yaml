name: calibration_cibw
description: The default priors over twenty years, with a hunt that is larger sooner.
model: {kind: cibw, first_year: 1985, hunt_curve: {first_year: 1985, last_year: 1994}}
priors:
  hunt_intercept: {dist: normal, mean: 2.5, sd: 0.4}
  hunt_slope: {dist: normal, mean: 0.05, sd: 0.04}
simulate:
  survey_years: [1990, 1993, 1996, 1999, 2002, 2004]
  survey_se: 70
  reported_years: [1990, 1992, 1994]
  photo_first_year: 2000
  photo_years: 5
  photo_animals: 150
sampler: {chains: 2, warmup: 200, draws: auto, target_accept: 0.9}
study: {calibrate: true, datasets: 100}
