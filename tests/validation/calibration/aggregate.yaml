# Every kind of series. `heavy_removals` and `trend` reach the two changes of variable that carry a Jacobian.
name: aggregate_calibration
model: {kind: aggregate}
priors:
  loss_removals: {dist: normal, mean: 1.3, sd: 0.1}
simulate:
  survey_years: [2004, 2009]
  removals: [{first_year: 2000, last_year: 2005, low: 80, high: 140}]
sampler: {chains: 2, warmup: 150, draws: 800}
study:
  calibrate: true
  datasets: 100
  designs:
    free_start:
      model.dynamics: ricker
      priors.K: {dist: uniform, lower: 1200, upper: 2000}
      priors.N_first: {dist: uniform, lower: 900, upper: K}
      priors.process_variance: {dist: uniform, lower: 0, upper: 0.003}
      priors.q_counts: {dist: lognormal, meanlog: -2, sdlog: 0.3}
      priors.extra_cv_counts: {dist: half_normal, sd: 0.15}
      simulate.count_years: [2001, 2003, 2005, 2007]
    heavy_removals:
      model.dynamics: logistic
      priors.K: {dist: uniform, lower: 1500, upper: 2500}
      priors.N_first: {dist: uniform, lower: 1200, upper: K}
      simulate.removals: [{first_year: 1990, last_year: 2003, low: 70, high: 90}]
    trend:
      model.growth: ar1
      model.log_offset: {surveys: 0.5, indices: -0.5}
      priors.N_first: {dist: lognormal, meanlog: 7.8, sdlog: 0.3}
      priors.growth_mean: {dist: normal, mean: 0.03, sd: 0.03}
      priors.growth_sd: {dist: lognormal, meanlog: -3, sdlog: 0.5}
      priors.extra_cv_index: {dist: uniform, lower: 0, upper: 0.3}
      simulate.index_years: [2001, 2002, 2003, 2006, 2007, 2008]
      simulate.index_correlation: 0.5
