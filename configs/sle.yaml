# yaml-language-server: $schema=schema.json
# The St. Lawrence beluga model of Tinker et al., on published figures alone.
name: sle
description: >-
  A demonstration, not an assessment. St. Lawrence Estuary belugas, from the few data that have been printed:
  carcasses, the proportion grey, two surveys and the last years of harvest. Assumptions stand in for the rest.
model:
  kind: sle

data:   # also possible: calf_counts, necropsies, hunted_grey, covariates
  photo_surveys: ../data/sle/photo_surveys.csv         # DFO Research Document 2023/048
  visual_surveys: ../data/sle/visual_surveys.csv       # the same
  carcasses: ../data/sle/carcasses.csv                 # Tinker et al., Tables S1 and S2
  grey_proportions: ../data/sle/grey_proportions.csv   # Table S3
  harvest: ../data/sle/harvest.csv

priors:   # From Table 3, for what these data cannot inform. With the full data, delete this section and its labels.
  gamma_H: {dist: normal, mean: 6.0378, sd: 0.0695}
  sigma_H: {dist: normal, mean: 1.5275, sd: 0.1172}
  gamma_Z: {dist: normal, mean: 5.4792, sd: 0.2940}
  sigma_Z: {dist: lognormal, meanlog: -2.02, sdlog: 0.853}   # mean 0.191, SD 0.197
  theta: 0.2344
  alpha: 0.0489

assumed:
  harvest: 25 a year from 1960 is the rough figure of Tinker et al. Earlier catches are unobserved.
  priors.gamma_H: The posterior of Tinker et al. stands in for the catches before 1960.
  priors.sigma_H: The posterior of Tinker et al. stands in for the catches before 1960.
  priors.gamma_Z: The posterior of Tinker et al. stands in for the necropsies.
  priors.sigma_Z: The posterior of Tinker et al. stands in for the necropsies.
  projection.borrowed_effects: Without temperature data, its effect is the posterior of Tinker et al.

projection:
  borrowed_effects:
    temperature: {mean: 0.342, sd: 0.163, per: 0.61}   # per 0.61 °C, taken as one SD of the paper's series
  scenarios:   # Table 4
    base:
      description: The conditions of 2010 onwards continue.
    warmer_half_degree:
      description: The Gulf warms by 0.5 °C over 100 years.
      trends: {temperature: 0.5}
    warmer_one_degree:
      description: The Gulf warms by 1 °C over 100 years.
      trends: {temperature: 1.0}
    baseline_hazard_down:
      description: The baseline hazard is 25% lower.
      baseline_hazard: 0.75
    baseline_hazard_up:
      description: The baseline hazard is 25% higher.
      baseline_hazard: 1.25
    dystocia_down:
      description: The hazard of dystocia and postpartum death is 25% lower.
      dystocia_hazard: 0.75
    dystocia_up:
      description: The hazard of dystocia and postpartum death is 25% higher.
      dystocia_hazard: 1.25
