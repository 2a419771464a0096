"""Rule generate_circuits: config and users' files → target circuits and their terms."""

from collections.abc import Iterator

from vncdr.stages.records import Problem
from vncdr.sweep.job import RunningJob, run_script
from vncdr.sweep.reading import connection, require_unchanged
from vncdr.sweep.sources import fingerprint, make_problem


def main(run: RunningJob) -> None:
    device, seed, sources = connection(run), run.job.seed, run.job.parameters["sources"]
    for source in sources:
        first = make_problem(source, 0, device, seed, optimize=False)
        found = fingerprint(source, first, device)
        require_unchanged(found, source["fingerprint"], f"An input file of {first.name}")

    def problems() -> Iterator[Problem]:
        for source in sources:
            for instance in range(source["start"], source["stop"]):
                yield make_problem(source, instance, device, seed, optimize=True)
        device.keep_compiled()

    run.write(problems())


if __name__ == "__main__":
    run_script(main)
