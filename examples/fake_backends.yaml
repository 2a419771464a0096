# The hydrogen study through a Sampler on two of qiskit-ibm-runtime's fake backends.
seed: 1
results: results

experiments:
  manila_cx: &hydrogen
    circuits: {kind: file, paths: [study/ansatz.qasm]}
    observables: study/hamiltonian.csv
    device: {engine: sampler, backend: "samplers:manila", approve_shots: 2000000}
    noise_levels: [1, 3]
    # One training set for all 14 terms, so that five measurement bases serve them all.
    training: {strategy: nearest, circuits: 30, non_clifford: 16}
    shots: [4000]
    recipe: paper

  torino_cz:
    <<: *hydrogen
    device: {engine: sampler, backend: "samplers:torino", layout: [9, 10, 11, 12], approve_shots: 2000000}
