name: tiny_hobbs_pva
model: {kind: hobbs_pva, first_year: 2000, scenarios: [B]}
simulate: {first_survey: 2002, last_survey: 2008}
sampler: {chains: 2, particles: 1024, draws: 100}
projection:
  horizons: [10, 50]
  paths: 200
  scenarios:
    base: {removals: 1}
    nearly: {removals: 0.99}
