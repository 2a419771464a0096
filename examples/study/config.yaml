# Run with `vncdr run config.yaml`. File names start at this file's folder.
seed: 1
results: results

experiments:
  hydrogen:
    # OpenQASM 2 or 3, or QPY, in any gate set.
    circuits: {kind: file, paths: [ansatz.qasm]}
    # H2 at 0.7414 angstrom in the STO-3G basis, Jordan-Wigner mapped, in hartree.
    # A list works too: ["Z0 Z1", "0.5 X2 + Z3"].
    observables: hamiltonian.csv
    # A built-in noise model. Other devices:
    #   {backend: "qiskit_ibm_runtime.fake_provider:FakeOurenseV2"}   simulate its calibration
    #   {engine: sampler, backend: "mylab:make_backend", approve_shots: 1000000}
    #   {engine: external, gates: [rz, sx, x, cz]}                    exchange files with a lab
    device: {engine: contraction, noise: ourense}
    # All the shots for the whole Hamiltonian. Or ask for a standard error: `precision: 0.002`.
    budget: [1000000]
