# yaml-language-server: $schema=schema.json
# A SIMULATED population, fitted in the form that NOAA uses for right whales. It needs no download.
# `ipm simulate` on this config draws the same data again; their truth is in truth.csv beside them.
name: js_simulated
description: A simulated whale population with sighting histories and counted births.

model:
  kind: jolly_seber
  entry: births
  survival: {regime: false}

data:
  histories: ../data/js_simulated/histories.csv
  individuals: ../data/js_simulated/individuals.csv
  births: ../data/js_simulated/births.csv

simulated:
  histories: Drawn by ipm simulate from the design in this config.
  individuals: Drawn with the histories.
  births: Drawn with the histories.

simulate:
  first_year: 2005
  initial: 200
  births: 12
  survival: 0.96
  survival_female: -0.4
  survival_year_sd: 0.4
  detection: 0.85
  detection_year_sd: 0.7
  detection_individual_sd: 1
  known_sex: 0.9

projection:
  scenarios:
    baseline:
      description: Births and survival as in the ten years before the last.
    fewer_deaths:
      description: Mortality a quarter lower.
      mortality: 0.75
    fewer_calves:
      description: Calving halved.
      calving: 0.5
