# A first run. README.md in this folder explains every key.
seed: 1
results: results/demo

experiments:
  # Minima of a small transverse-field Ising chain, found on the noisy simulator.
  ising:
    circuits: {kind: ising_qaoa, qubits: 6, layers: 3, instances: 7}
    device: {engine: contraction, noise: ourense}
    noise_levels: [1, 3, 5]
    training: {strategy: nearest, circuits: 80, non_clifford: 16}
    shots: [exact, 10000]
    recipe: paper

  # The paper's widest random circuits, with its settings.
  random64:
    circuits: {kind: random, qubits: 64, layers: 6, instances: 30}
    device: {engine: contraction, noise: ourense}
    noise_levels: [1, 3, 5, 7, 9]
    training: {strategy: gaussian, circuits: 100, non_clifford: 20, sigma: 0.5}
    shots: [exact, 10000]
    recipe: paper
