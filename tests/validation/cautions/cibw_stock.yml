name: cautions_cibw
description: Twenty-five years of a hunted stock, under priors that hold its truth comfortably.
model: {kind: cibw, first_year: 1985, hunt_curve: {first_year: 1985, last_year: 1994}}
priors:
  S2: {dist: uniform, lower: 0.85, upper: 1}
  K: {dist: uniform, lower: 500, upper: 3000}
  hunt_intercept: {dist: normal, mean: 2.5, sd: 1}
simulate:
  S0: 0.78
  S1: 0.87
  K: 1200
  hunt_intercept: 3
  hunt_slope: 0.05
  survey_years: [1990, 1992, 1994, 1995, 1996, 1997, 1998, 1999, 2000, 2001, 2002, 2003, 2004, 2005, 2006, 2008]
  survey_se: 70
  reported_years: [1988, 1990, 1992, 1994]
  photo_first_year: 2001
  photo_years: 8
  photo_animals: 400
sampler: {chains: 2, warmup: 150, draws: 300, target_accept: 0.85}
study:
  datasets: 20
