name: popan
model: {kind: popan, entry: "~ time"}
simulate: {years: 5, superpopulation: 150}
sampler: {chains: 2, warmup: 40, draws: 20, max_tree_depth: 6}
projection:
  scenarios:
    base: {removals: 0.1}
    nearly: {removals: 0.099}
