"""Rule fit_regression: noisy and exact training values → coefficients and diagnostics."""

from vncdr.stages.fit_regression import fit_regression
from vncdr.stages.records import ExactValues, Measured, Plan, Training
from vncdr.sweep.job import RunningJob, run_script


def main(run: RunningJob) -> None:
    inputs = run.zipped(training=Training, plan=Plan, measured=Measured, exact=ExactValues)
    run.write(fit_regression(*records, **run.job.parameters) for records in inputs)


if __name__ == "__main__":
    run_script(main)
