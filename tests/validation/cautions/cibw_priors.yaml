extends: cibw_stock.yml
name: cautions_cibw_priors
study:
  fits:
    wrong_bound: {priors.K.upper: 1000}
    far_prior: {priors.S2: {dist: normal, mean: 0.99, sd: 0.004, upper: 1}}
