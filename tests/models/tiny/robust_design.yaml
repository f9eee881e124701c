name: robust_design
model: {kind: robust_design, stay_away: leave}
simulate: {years: 4, initial: 60, recruits: 8}
sampler: {chains: 2, warmup: 40, draws: 20, max_tree_depth: 6}
projection:
  scenarios:
    base: {removals: 0.1}
    nearly: {removals: 0.099}
