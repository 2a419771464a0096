# Every numerical study of arXiv:2011.01157, at full size, under incoherent noise.
seed: 1
results: results/paper

experiments:
  ising:
    circuits: {kind: ising_qaoa, qubits: 8, layers: 4, instances: 27, field: 2}
    device: {engine: contraction, noise: ourense}
    noise_levels: [1, 3, 5]
    training: {strategy: nearest, circuits: 80, non_clifford: 16}
    shots: [exact, 1000, 10000, 100000]
    recipe: paper

  width:
    circuits: {kind: random, qubits: [8, 16, 32, 64], layers: 6, instances: 30}
    device: {engine: contraction, noise: ourense}
    noise_levels: [1, 3, 5, 7, 9]
    training: {strategy: gaussian, circuits: 100, non_clifford: 20, sigma: 0.5}
    shots: [exact, 1000, 10000, 100000]
    recipe: paper

  depth:
    circuits: {kind: random, qubits: 8, layers: [4, 8, 12, 16], instances: 30}
    device: {engine: contraction, noise: ourense}
    noise_levels: [1, 3, 5, 7, 9]
    training: {strategy: gaussian, circuits: 100, non_clifford: 20, sigma: 0.5}
    shots: [exact, 1000, 10000, 100000]
    recipe: paper
