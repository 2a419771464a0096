# Error against total shots. Every method gets the whole budget and the same twirling;
# `noisy`, the baseline, is never twirled.
seed: 1
results: results/budget

experiments:
  incoherent: &budget
    circuits: {kind: random, qubits: 16, layers: 6, instances: 60}
    device: {engine: contraction, noise: ourense}
    noise_levels: [1, 3, 5, 7, 9]
    training: {strategy: gaussian, circuits: 100, non_clifford: 20, sigma: 0.5}
    total_shots: [100000, 1000000, 10000000, 100000000, 1000000000]
    methods: [noisy, zne_linear, zne_quadratic, zne_richardson, zne_exponential, cdr, vncdr]
    recipe: tuned
    twirl: true

  coherent:
    <<: *budget
    device: {engine: contraction, noise: ourense-zz}
