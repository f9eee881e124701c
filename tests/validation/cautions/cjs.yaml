name: cjs
model: {kind: cjs}
sampler: {chains: 2, warmup: 100, draws: 200}
study:
  datasets: 30
  designs:
    sound: {}
    transients:
      model.survival: "~ tsm"
      simulate.survival: 0.63  # 0.9, less 30% of transients
      simulate.effects: {"survival:tsm1": 1.665}
    heterogeneity:
      model.detection: "~ (1 | id)"
      simulate.effects: {detection_id_sd: 1}
  fits:
    sound: {model.survival: constant, model.detection: year}
