"""Rule plot: an experiment's estimates → the figures that its shape calls for."""

from dataclasses import replace

from vncdr.report.catalogue import FIGURE_FORMATS, FIGURES
from vncdr.report.error_figures import Results, error_figure
from vncdr.report.style import save
from vncdr.report.tables import by_point
from vncdr.report.training_figure import training_figure
from vncdr.report.value_figures import value_figure
from vncdr.sweep.job import RunningJob, run_script
from vncdr.sweep.reading import result_rows, shown_circuit


def main(run: RunningJob) -> None:
    parameters = run.job.parameters
    folder = run.results / parameters["experiment"] / "figures"
    results = Results(result_rows(run), parameters["kind"], parameters["budget_key"])
    errors = replace(results, rows=by_point(results.rows))
    with run.replacing_outputs():
        for name in FIGURES:
            if name not in parameters["figures"]:  # it may be left from an earlier config
                for suffix in FIGURE_FORMATS:
                    (folder / f"{name}.{suffix}").unlink(missing_ok=True)
            elif name == "training":
                save(training_figure(*shown_circuit(run)), folder / name)
            elif name.startswith("values"):
                save(value_figure(name, results), folder / name)
            else:
                save(error_figure(name, errors), folder / name)


if __name__ == "__main__":
    run_script(main)
