# The paper's two side remarks. Experiments share their circuits, so comparisons are paired.
#   1. `gaussian` beats `nearest` on random circuits: random_gaussian against random_nearest.
#   2. Levels above 5 help there (random_gaussian against random_levels_to_5),
#      but not for Ising (ising_levels_to_9 against ising_levels_to_5).
seed: 1
results: results/ablations

experiments:
  random_gaussian: &random
    circuits: {kind: random, qubits: 8, layers: [6, 12], instances: 30}
    device: {engine: contraction, noise: ourense}
    noise_levels: [1, 3, 5, 7, 9]
    training: {strategy: gaussian, circuits: 100, non_clifford: 20, sigma: 0.5}
    shots: [exact, 100000]
    recipe: paper

  random_nearest:
    <<: *random
    training: {strategy: nearest, circuits: 100, non_clifford: 20}

  random_levels_to_5:
    <<: *random
    noise_levels: [1, 3, 5]

  ising_levels_to_5: &ising
    circuits: {kind: ising_qaoa, qubits: 8, layers: 4, instances: 27}
    device: {engine: contraction, noise: ourense}
    noise_levels: [1, 3, 5]
    training: {strategy: nearest, circuits: 80, non_clifford: 16}
    shots: [exact, 100000]
    recipe: paper

  ising_levels_to_9:
    <<: *ising
    noise_levels: [1, 3, 5, 7, 9]
