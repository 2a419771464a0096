"""Rule generate_circuits: config and users' files → target circuits and their terms."""

from collections.abc import Iterator

from vncdr.records import Problem
from vncdr.sweep.circuit_files import CircuitFiles
from vncdr.sweep.job import RunningJob, run_script
from vncdr.sweep.reading import connection, require_unchanged
from vncdr.sweep.sources import fingerprint, make_problem


def problems(run: RunningJob) -> Iterator[Problem]:
    files, seed = CircuitFiles(connection(run), run.results), run.job.seed
    for source in run.job.parameters["sources"]:
        first = make_problem(source, 0, files, seed, optimize=False)
        found = fingerprint(source, first, files.connection)
        require_unchanged(found, source["fingerprint"], f"An input file of {first.name}")
        for instance in range(source["start"], source["stop"]):
            is_made = instance == 0 and source["kind"] != "ising_qaoa"
            yield first if is_made else make_problem(source, instance, files, seed, optimize=True)
    files.connection.keep_compiled()


def main(run: RunningJob) -> None:
    run.write(problems(run))


if __name__ == "__main__":
    run_script(main)
