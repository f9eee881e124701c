name: cjs
model: {kind: cjs, detection: year}
simulate: {years: 6, marked: 15}
sampler: {chains: 2, warmup: 40, draws: 20, max_tree_depth: 6}
