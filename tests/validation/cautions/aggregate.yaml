name: aggregate_cautions
model: {kind: aggregate, anchor_year: 2010}
simulate:
  truth: {r_max: 0.06, N_anchor: 2000}
  survey_years: [1995, 2000, 2005, 2010, 2015, 2020]
  index_years: [1996, 1998, 2001, 2003, 2006, 2008, 2011, 2013, 2016, 2018]
  removals: [{first_year: 1975, last_year: 1989, low: 400}]
sampler: {chains: 2, warmup: 150, draws: 400}
study:
  datasets: 30
  designs:
    sound: {}
    understated_cvs: {simulate.truth.extra_cv_surveys: 0.35, simulate.truth.extra_cv_index: 0.35}
    wrong_bound: {priors.r_max: {dist: uniform, lower: 0, upper: 0.04}}
    far_prior: {priors.r_max: {dist: normal, mean: 0.02, sd: 0.005}}
