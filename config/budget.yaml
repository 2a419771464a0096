# Error against total shots. Every method gets them all, chooses its own noise levels and has the
# same twirling; `noisy`, the baseline, is never twirled.
seed: 1
results: results/budget

experiments:
  incoherent: &budget
    circuits: {kind: random, qubits: 16, layers: 6, instances: 60}
    device: {engine: contraction, noise: ourense}
    total_shots: [10000, 100000, 1000000, 10000000, 100000000]
    methods: [noisy, zne_linear, zne_quadratic, zne_richardson, zne_exponential, cdr, vncdr]
    recipe: tuned
    twirl: true

  coherent:
    <<: *budget
    device: {engine: contraction, noise: ourense-zz}
