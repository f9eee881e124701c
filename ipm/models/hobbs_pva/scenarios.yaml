# The scenarios of Hobbs, Wade and Shelden (2015), Table 5. A config adds its own under model.definitions.
A: {description: Healthy}
B: {description: Per capita effect, per_capita: true}
C: {description: Predation, predation: 1}
D: {description: Double predation, predation: 2}
E: {description: Predation that doubles in 1999, predation: 1, predation_from: {1999: 2}}
F: {description: Per capita effect and predation, per_capita: true, predation: 1}
G: {description: Catastrophes, catastrophes: true}
H: {description: Group mortality, group_mortality: true}
I: {description: Catastrophes and predation, catastrophes: true, predation: 1}
J: {description: Group mortality and predation, group_mortality: true, predation: 1}
K: {description: "Catastrophes, per capita effect and predation", catastrophes: true, per_capita: true, predation: 1}
L: {description: "Group mortality, per capita effect and predation", group_mortality: true, per_capita: true, predation: 1}
M: {description: Falling K, K_falls_until: 1999}
N: {description: Falling K and predation, K_falls_until: 1999, predation: 1}
O: {description: "Falling K, per capita effect and predation", K_falls_until: 1999, per_capita: true, predation: 1}
