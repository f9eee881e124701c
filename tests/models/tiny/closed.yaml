name: closed
model: {kind: closed, detection: year}
simulate: {occasions: 4, abundance: 80, detection: 0.4}
sampler: {chains: 2, warmup: 40, draws: 20, max_tree_depth: 6}
