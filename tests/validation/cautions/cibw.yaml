extends: cibw_stock.yml
name: cautions_cibw
study:
  designs:
    sound: {}
    understated_cvs: {simulate.survey_error_scale: 3}
    transients: {simulate.transients: 0.3}
    heterogeneity: {simulate.capture_sd: 1.5}
