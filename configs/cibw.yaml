# yaml-language-server: $schema=schema.json
# The Cook Inlet beluga IPM of Jacobson et al. (2020), on published figures alone.
name: cibw
description: >-
  Cook Inlet belugas, from the surveys and hunt landings printed in Hobbs et al. (2015). Jacobson et al. (2020)
  used revised surveys to 2016 and photo-identification histories, so their figures differ from these.
model:
  kind: cibw

data:
  surveys: ../data/cibw/surveys.csv   # Hobbs et al., Table 1
  exclude_surveys: [2011]             # flown at the wrong tide; Jacobson et al. leave it out too
  hunt: ../data/cibw/hunt.csv         # lowest reported landings; complete counts from 1999
  # With capture histories, replace the next line by  histories: photo_id.csv  and  first_year: 2005
  survival_estimate: {mean: 0.93, se: 0.005}

assumed:
  survival_estimate: Stands in for the photo-identification histories. 0.93 is the estimate of Jacobson et al.; its SE of 0.005 is assumed.

accept:
  "prior_bound:K": The upper bound of 2,000 is that of Jacobson et al., from historical reports. Their posterior presses on it too.
  "uninformed:model.equilibrium": Equation 2 is kept as Jacobson et al. print it. The model's page in the docs gives the risk under the exact form too.

# Any prior can be replaced, for example:
# priors:
#   K: {dist: uniform, lower: 750, upper: 3000}
#   P: 2.39

projection:
  recovery_target: 780
  scenarios:   # illustrations, not forecasts of any real threat
    baseline:
      description: The fitted rates continue, with no removals.
    two_removals:
      description: Two adults are removed each year.
      removals: 2
    lower_mortality:
      description: Mortality falls by a tenth at every age.
      mortality_scale: 0.9
    fewer_births:
      description: Fecundity falls by a tenth.
      fecundity_scale: 0.9
    half_the_habitat:
      description: Carrying capacity is halved.
      K_scale: 0.5
    catastrophes:
      description: In one year of twenty, a fifth of the animals die.
      catastrophe: {probability: 0.05, mortality: 0.2}
