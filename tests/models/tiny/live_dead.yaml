name: live_dead
model: {kind: live_dead, survival: "~ tsm"}
simulate: {years: 5, marked: 25}
sampler: {chains: 2, warmup: 40, draws: 20, max_tree_depth: 6}
