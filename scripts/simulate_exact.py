"""Rule simulate_exact: training sets → their exact values."""

from vncdr.records import Problem, Training
from vncdr.stages.simulate_exact import simulate_exact
from vncdr.sweep.job import RunningJob, run_script


def main(run: RunningJob) -> None:
    inputs = run.zipped(circuits=Problem, training=Training)
    run.write(simulate_exact(problem, training) for problem, training in inputs)


if __name__ == "__main__":
    run_script(main)
