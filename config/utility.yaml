# A rehearsal of Kim et al., Nature 618, 500 (2023): kicked Ising on 127 qubits. The noise is
# simulated, by the built-in `ourense` model on every qubit and bond, and is not that of their device.
seed: 1
results: results/utility

experiments:
  magnetisation_5_steps: &rehearsal
    circuits: &five_steps
      kind: kicked_ising
      qubits: 127
      layers: 5
      parameters:
        theta: [0, pi/32, 2*pi/32, 3*pi/32, 4*pi/32, 5*pi/32, 6*pi/32, 7*pi/32, 8*pi/32, 9*pi/32,
                10*pi/32, 11*pi/32, 12*pi/32, 13*pi/32, 14*pi/32, 15*pi/32, pi/2]
    device: {engine: pauli, noise: ourense}
    budget: 1000000
    methods: [noisy, zne_exponential, vncdr]
    recipe: tuned

  weight10_5_steps:
    <<: *rehearsal
    observables: Z8 Y9 Z12 X13 Z17 Z28 X29 Y30 X31 Z32
    budget: 3000000

  z62_20_steps:
    <<: *rehearsal
    circuits: {<<: *five_steps, layers: 20}
    observables: Z62
    budget: 3000000
