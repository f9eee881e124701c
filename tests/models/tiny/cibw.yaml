name: tiny_cibw
model: {kind: cibw, first_year: 1985, hunt_curve: {first_year: 1985, last_year: 1992}}
simulate:
  hunt_slope: 0.2
  survey_years: [1990, 1992, 1994, 1996, 1998]
  reported_years: [1990, 1991, 1992]
  photo_first_year: 1995
  photo_years: 4
  photo_animals: 60
sampler: {chains: 2, warmup: 40, draws: 40, max_tree_depth: 5}
projection:
  horizons: [10, 50]
  paths: 200
  scenarios:
    base: {}
    nearly: {mortality_scale: 0.999}
