"""From a config to its jobs. Everything that can be checked is checked here, before any starts."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vncdr.circuits.template import is_non_clifford, nearest_quarter_turns
from vncdr.config import recipe
from vncdr.config.parameters import points_of
from vncdr.config.resuming import as_begun
from vncdr.config.schema import Config, Experiment
from vncdr.errors import InputError
from vncdr.identity import digest
from vncdr.limits import require_at_most
from vncdr.memory import require_memory
from vncdr.report.catalogue import figures_for, paper_points
from vncdr.report.profiles import profile_places
from vncdr.stages.connect import Connection
from vncdr.stages.records import Problem
from vncdr.stages.size import measured_groups, require_room
from vncdr.stages.spend_shots import Budget
from vncdr.stages.spending.weights import shots_forecast
from vncdr.sweep.circuit_files import CircuitFiles, file_sources
from vncdr.sweep.costs import circuit_costs, shard_cost
from vncdr.sweep.file_shards import SHARD_BYTES, fits, grouped, stored_shards
from vncdr.sweep.job import JOURNAL, STORE, Cost, Job, handover_folder
from vncdr.sweep.sources import fingerprint, make_problem, shard_ranges

# Part of every key: raise it when a release changes any stage's results.
RESULTS_VERSION = 1
_TUNED_FIT_VERSION = 2  # the same, for a change to the tuned fits alone
MAX_JOBS = 50_000  # of one experiment; Snakemake holds them all in memory
_JOBS_PER_SHARD = 9


@dataclass(frozen=True)
class Point:
    """Circuits of one shape: a size of a family, or one file at one set of values."""

    source: dict[str, Any]
    instances: int
    observables: int
    groups: int
    forecast: float  # the shots that its precisions take under mild noise
    costs: dict[str, Cost]
    in_profile: list[bool]  # by observable: whether others differ from it only in their qubit
    warning: str = ""  # about how its files were read


class _Shard(NamedTuple):
    key: str
    parts: list[tuple[Point, int, int]]  # each with a range of instances


@dataclass(frozen=True)
class Planned:
    name: str
    experiment: Experiment
    connection: Connection
    files: CircuitFiles
    points: list[Point]
    jobs: list[Job]
    tables: Job
    figures: Job


@dataclass
class Sweep:
    results: Path
    jobs: dict[str, Job] = field(default_factory=dict)  # by key
    experiments: list[Planned] = field(default_factory=list)
    comparison: Job | None = None


def plan_sweep(config: Config, folder: Path, where: str) -> Sweep:
    """`folder` is where the config's file names start, and `where` names it in messages."""
    sweep = Sweep(Path(config.results).expanduser())
    made = _Made(sweep)
    for name, experiment in config.experiments.items():
        try:
            planner = _Planner(name, experiment, config.seed, folder.resolve(), sweep.results)
            sweep.experiments.append(planner.plan(made))
        except InputError as error:
            raise InputError(f"{where}: experiments.{name}: {error}") from None
        for job in sweep.experiments[-1].jobs:
            sweep.jobs.setdefault(job.key, job)
    compared = [
        {"experiment": each.name, "key": each.tables.key, **point}
        for each in sweep.experiments
        for point in paper_points(each.experiment)
    ]
    if compared:
        inputs = {"summaries": [f"{point['experiment']}/summary.csv" for point in compared]}
        key = digest(RESULTS_VERSION, compared)
        job = Job("compare_paper", key, config.seed, {"points": compared}, inputs, Cost())
        sweep.jobs[key] = sweep.comparison = job
    return sweep


class _Made:
    """The shards of earlier runs, and of the experiments planned so far."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self.ranges: dict[str, list[tuple[int, int]]] = defaultdict(list)  # by a point's key
        for path in (sweep.results / STORE / "generate_circuits").glob("*.h5"):
            if match := re.fullmatch(r"(\w+)-(\d+)-(\d+)", path.stem):
                self.ranges[match[1]].append((int(match[2]), int(match[3])))
        self.sources = stored_shards(sweep.results)  # by a shard's key

    def has(self, job: Job) -> bool:
        return job.key in self._sweep.jobs or (self._sweep.results / job.output).exists()


class _Planner:
    def __init__(
        self, name: str, experiment: Experiment, seed: int, folder: Path, results: Path
    ) -> None:
        self.name, self.experiment, self.seed = name, experiment, seed
        self.connection = Connection(experiment.device_settings, folder, results / JOURNAL, seed)
        self._keep_defaults_of(results)
        self.context: dict[str, Any] = {
            "device": self.connection.settings,
            "folder": str(folder),
            "account": name,
        }
        self.context["settings"] = experiment.model_dump(exclude_unset=True)
        self.files = CircuitFiles(self.connection, results)
        self._sized: dict[str, Point] = {}
        self._warned: set[str] = set()

    def _keep_defaults_of(self, results: Path) -> None:
        """Those under which the folder's counts were measured."""
        handover = handover_folder(results, self.name)

        def problems(connection: Connection) -> Iterator[Problem]:
            files = CircuitFiles(connection, results)
            for source in self._sources():
                yield make_problem(source, 0, files, self.seed, optimize=True)

        self.experiment, self.connection = as_begun(
            self.experiment,
            self.connection,
            problems,
            handover=handover,
            connect=partial(
                self.connection.device,
                journal=results / JOURNAL,
                handover=handover,
                account=self.name,
                approved=0,
                seed=self.seed,
            ),
        )

    def plan(self, made: _Made) -> Planned:
        experiment, circuits = self.experiment, self.experiment.circuits
        asked = [self._point(source) for source in self._sources()]
        values = points_of(circuits.parameters)
        self.files.require_used([*values[0]])
        # Values that give the same circuit run once.
        points = {self._key(point.source): point for point in asked}
        shards = (self._file_shards if circuits.kind == "file" else self._shards)(points, made)
        count = sum(point.instances for point in asked)
        require_at_most(
            _JOBS_PER_SHARD * len(shards),
            MAX_JOBS,
            "jobs",
            f"{count:,} circuits",
            "Use fewer instances or sizes, or split them between configs with different seeds.",
        )
        spans, shards = self._spans(asked, shards)
        chains = [self._chain(*shard) for shard in shards]
        rows = sum(point.instances * point.observables for point in asked)
        rows *= len(experiment.methods) * len(experiment.amounts)
        cost = Cost(0.005 * count + 3e-5 * rows, 1500 * rows, 150 * rows)
        described: dict[str, Any] = {"experiment": self.name, "spans": spans}
        roles = ("circuits", "estimates", "reference")
        inputs = {role: [chain[role].output for chain in chains] for role in roles}
        tables = self._job("tabulate", described, inputs, cost)
        files = len(asked) // len(values) * (circuits.kind == "file")
        figures = figures_for(experiment, files, len(values), asked[0].in_profile)
        described = {**described, "figures": figures, "kind": circuits.kind}
        described["budget_key"] = experiment.budget_key
        shown = ("training", "exact", "measured", "fits")
        inputs = inputs | {role: [chains[0][role].output] for role in shown}
        plots = self._job("plot", described, inputs, Cost(1 + 0.6 * len(figures), cost.memory, 1e6))
        jobs = [*(job for chain in chains for job in chain.values()), tables, plots]
        remedy = "Try fewer instances, observables, shot counts or `training.circuits`."
        for job in jobs:
            require_memory(job.cost.memory, f"one job of {job.rule}", remedy)
        return Planned(
            self.name,
            experiment,
            self.connection,
            self.files,
            [*points.values()],
            jobs,
            tables,
            plots,
        )

    def _sources(self) -> list[dict[str, Any]]:
        circuits = self.experiment.circuits
        common: dict[str, Any] = {"kind": circuits.kind, "observables": self.experiment.observables}
        if circuits.kind == "file":
            values, folder = points_of(circuits.parameters), self.connection.folder
            return [common | source for source in file_sources(circuits.paths, values, folder)]
        if circuits.kind == "ising_qaoa":
            common |= {"field": float(circuits.field), "on_device": not self._simulates}
        sizes = product(sorted(circuits.qubits), sorted(circuits.layers))
        return [{**common, "qubits": qubits, "layers": layers} for qubits, layers in sizes]

    @property
    def _simulates(self) -> bool:
        return self.experiment.device.simulates

    def _point(self, source: dict[str, Any]) -> Point:
        first = make_problem(source, 0, self.files, self.seed, optimize=False)
        turns = np.where(is_non_clifford(first.angles), -1, nearest_quarter_turns(first.angles))
        shape = digest(first.name, first.template.digest, first.terms, first.weights, turns)
        if shape not in self._sized:  # most points of a sweep have one shape, and sizing is slow
            self._sized[shape] = self._sized_point(source, first)
        warning = first.note and f"{first.name}: {first.note}"
        is_new = warning not in self._warned
        self._warned.add(warning)
        return replace(
            self._sized[shape],
            source={**source, "fingerprint": fingerprint(source, first, self.connection)},
            warning=warning * is_new,
        )

    def _sized_point(self, source: dict[str, Any], first: Problem) -> Point:
        experiment = self.experiment
        size = require_room(
            first,
            recipe.training_parameters(experiment, self.seed),
            len(experiment.levels),
            Budget(**recipe.budget_parameters(experiment)),
            self.connection.engine() if self._simulates else None,
        )
        groups, precisions = measured_groups(first, experiment.strategy), experiment.precision or ()
        runs = 0 if experiment.pools_terms else experiment.runs_per_group
        return Point(
            source,
            1 if source["kind"] == "file" else experiment.circuits.instances,
            len(first.observables),
            len(groups),
            sum(shots_forecast(first.weights, groups, precision, runs) for precision in precisions),
            circuit_costs(first, experiment, size),
            [place is not None for place in profile_places(first)],
        )

    def _key(self, source: dict[str, Any]) -> str:
        return digest(RESULTS_VERSION, source["fingerprint"], self.seed)

    def _together(self, points: list[Point]) -> _Shard:
        keys, instances = [self._key(p.source) for p in points], [p.instances for p in points]
        return _Shard(digest(keys, instances), [(point, 0, point.instances) for point in points])

    def _shards(self, points: dict[str, Point], made: _Made) -> list[_Shard]:
        """Of a family."""
        if not self._simulates:
            # One shard, so that a device is asked once, and approval covers the whole experiment.
            return [self._together([*points.values()])]
        shards = []
        for key, point in points.items():
            most = max(1, int(SHARD_BYTES / max(cost.disk for cost in point.costs.values())))
            ranges = shard_ranges(point.source["kind"], point.instances, made.ranges[key], most)
            made.ranges[key] += ranges
            shards += [_Shard(f"{key}-{a}-{b}", [(point, a, b)]) for a, b in ranges]
        return shards

    def _file_shards(self, points: dict[str, Point], made: _Made) -> list[_Shard]:
        """Earlier shards stay where they save work, so that only new points run."""
        left, shards = dict(points), []
        for shard, is_settled in self._earlier(points, made):
            keys = [self._key(point.source) for point, _, _ in shard.parts]
            wanted = [key for key in keys if key in left]
            # A point that is no longer asked for must not run again: it may be the one that fails.
            # A device gets all its unmeasured points at once, in shared jobs under one approval.
            goes_on = self._simulates and wanted == keys and fits([left[k].costs for k in keys])
            if wanted and (is_settled or goes_on):
                shards.append(shard)
                for key in wanted:
                    del left[key]
        costs = {key: point.costs for key, point in left.items()}
        for keys in grouped(costs) if self._simulates else filter(None, [[*left]]):
            if self._simulates and len(keys) == 1:
                made.ranges[keys[0]].append((0, 1))
                shards.append(_Shard(f"{keys[0]}-0-1", [(left[keys[0]], 0, 1)]))
            else:
                shards.append(self._together([left[key] for key in keys]))
                made.sources[shards[-1].key] = [left[key].source for key in keys]
        return shards

    def _earlier(self, points: dict[str, Point], made: _Made) -> list[tuple[_Shard, bool]]:
        """Shards with some of the points, the most advanced first; and if their runs are done."""
        shards = [_Shard(f"{key}-0-1", [(points[key], 0, 1)]) for key in points if made.ranges[key]]
        for key, sources in made.sources.items():
            found = [points.get(self._key(source)) for source in sources]
            if like := next(filter(None, found), None):
                members = zip(found, sources, strict=True)
                shard = self._together([point or replace(like, source=s) for point, s in members])
                shards += [shard] * (shard.key == key)  # not if another seed or release made it
        ranked = []
        for shard in shards:
            has = {role: made.has(job) for role, job in self._chain(*shard).items()}
            wanted = sum(self._key(point.source) in points for point, _, _ in shard.parts)
            is_settled = has["exact"] and has["noisy" if self._simulates else "measured"]
            rank = (-is_settled, -sum(has.values()), -wanted, len(shard.parts), shard.key)
            ranked.append((rank, shard, is_settled))
        return [(shard, settled) for _, shard, settled in sorted(ranked, key=itemgetter(0))]

    def _spans(self, asked: list[Point], shards: list[_Shard]) -> tuple[list[Any], list[_Shard]]:
        """For the tables: a shard's number, a range of its records, and their parameters' values.

        The shards are numbered as the tables meet them, whichever run made them.
        """
        places: dict[str, dict[int, tuple[_Shard, int, int]]] = defaultdict(dict)
        for shard in shards:
            offset = 0
            for point, start, stop in shard.parts:
                end = offset + min(stop, point.instances) - start
                places[self._key(point.source)].setdefault(start, (shard, offset, end))
                offset += stop - start
        spans, numbered = [], dict[str, tuple[int, _Shard]]()
        for point in asked:
            for shard, start, stop in places[self._key(point.source)].values():
                number, _ = numbered.setdefault(shard.key, (len(numbered), shard))
                spans.append([number, start, stop, [*point.source.get("values", {}).items()]])
        return spans, [shard for _, shard in numbered.values()]

    def _chain(self, key: str, parts: list[tuple[Point, int, int]]) -> dict[str, Job]:
        """One shard's jobs, by the role of their outputs."""
        experiment, made = self.experiment, dict[str, Job]()

        def add(role: str, rule: str, parameters: dict[str, Any], *roles: str) -> None:
            cost = shard_cost(rule, [(point.costs[rule], b - a) for point, a, b in parts])
            inputs = {name: [made[name].output] for name in roles}
            made[role] = self._job(rule, parameters, inputs, cost, "" if roles else key)

        sources = [{**point.source, "start": start, "stop": stop} for point, start, stop in parts]
        training = recipe.training_parameters(experiment, self.seed)
        budget, tuned = recipe.budget_parameters(experiment), {"tuned": experiment.tuned}
        case = ("circuits", "training", "plan", "exact")
        add("circuits", "generate_circuits", {"sources": sources})
        add("training", "sample_training", training, "circuits")
        add("plan", "expand_noise", recipe.plan_parameters(experiment), "circuits", "training")
        add("exact", "simulate_exact", {}, "circuits", "training")
        if self._simulates:
            add("noisy", "execute_noisy", self._device(), "circuits", "training", "plan")
            add("measured", "draw_shots", budget, *case, "noisy")
        else:
            add("measured", "execute_noisy", {**self._device(), "budget": budget}, *case)
        # Stored fits of the tuned recipe are remade, and the counts behind them stay.
        fit = tuned | ({"version": _TUNED_FIT_VERSION} if experiment.tuned else {})
        add("fits", "fit_regression", fit, *case, "measured")
        add("estimates", "apply_correction", tuned, *case, "measured", "fits")
        add("reference", "simulate_target", {}, "circuits")
        return made

    def _device(self) -> dict[str, Any]:
        """What the noisy values depend on."""
        device = self.experiment.device
        if self._simulates:
            noise = self.connection.noise.digest
            return {"engine": device.engine, "noise": noise, "max_bond": device.max_bond}
        return {
            "engine": device.engine,
            "backend": device.backend if device.engine == "sampler" else self.name,
            "gates": self.connection.architecture.gates,
            "randomizations": device.randomizations,
        }

    def _job(
        self,
        rule: str,
        parameters: dict[str, Any],
        inputs: dict[str, list[str]],
        cost: Cost,
        key: str = "",
    ) -> Job:
        key = key or digest(rule, parameters, inputs)
        return Job(rule, key, self.seed, parameters, inputs, cost, self.context)
