"""`vncdr.Estimator`: the seven stages behind Qiskit's `EstimatorV2`."""
