name: multistate
model: {kind: multistate, survival: "~ state"}
simulate: {years: 5, marked: 25}
sampler: {chains: 2, warmup: 40, draws: 20, max_tree_depth: 6}
