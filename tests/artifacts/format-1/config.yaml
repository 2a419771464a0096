# The config that made the artifacts in store/.
seed: 1
results: .
experiments:
  kept:
    circuits: {kind: random, qubits: 2, layers: 1, instances: 1}
    noise_levels: [1, 3]
    training: {circuits: 8, non_clifford: 3}
    shots: [exact, 1000]
    methods: [noisy, vncdr]
    recipe: paper
