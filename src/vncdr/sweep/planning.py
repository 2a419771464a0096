"""From a config to its jobs. Everything that can be checked is checked here, before any starts."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from vncdr.config import recipe
from vncdr.config.resuming import as_begun
from vncdr.config.schema import Config, Experiment
from vncdr.errors import InputError
from vncdr.identity import digest
from vncdr.limits import require_at_most
from vncdr.memory import require_memory
from vncdr.report.catalogue import figures_for, paper_points
from vncdr.stages.connect import Connection
from vncdr.stages.size import measured_groups, require_room
from vncdr.stages.spend_shots import Budget
from vncdr.stages.spending.weights import shots_forecast
from vncdr.sweep.costs import circuit_costs, shard_cost
from vncdr.sweep.job import JOURNAL, STORE, Cost, Job, handover_folder
from vncdr.sweep.sources import fingerprint, make_problem, shard_ranges

# Part of every key: raise it when a release changes any stage's results.
RESULTS_VERSION = 1
_TUNED_FIT_VERSION = 2  # the same, for a change to the tuned fits alone
MAX_JOBS = 50_000  # of one experiment; Snakemake holds them all in memory
_JOBS_PER_SHARD = 9
_SHARD_BYTES = 2**28  # a job holds its whole artifact in memory


@dataclass(frozen=True)
class Point:
    """Circuits of one shape: a size of a family, or one file."""

    source: dict[str, Any]
    instances: int
    observables: int
    groups: int
    forecast: float  # the shots that its precisions take under mild noise
    costs: dict[str, Cost]
    warning: str  # about how its files were read


@dataclass(frozen=True)
class Planned:
    name: str
    experiment: Experiment
    connection: Connection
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
    made = _shards_made(sweep.results)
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


def _shards_made(results: Path) -> dict[str, list[tuple[int, int]]]:
    made = defaultdict(list)
    for path in (results / STORE / "generate_circuits").glob("*.h5"):
        if match := re.fullmatch(r"(\w+)-(\d+)-(\d+)", path.stem):
            made[match[1]].append((int(match[2]), int(match[3])))
    return made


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
        self.jobs: list[Job] = []

    def _keep_defaults_of(self, results: Path) -> None:
        """Those under which the folder's counts were measured."""
        handover = handover_folder(results, self.name)
        self.experiment, self.connection = as_begun(
            self.experiment,
            self.connection,
            lambda connection: (
                make_problem(source, 0, connection, self.seed, optimize=True)
                for source in self._sources()
            ),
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

    def plan(self, made: dict[str, list[tuple[int, int]]]) -> Planned:
        points = [self._point(source) for source in self._sources()]
        shards = self._shards(points, made)
        require_at_most(
            _JOBS_PER_SHARD * len(shards),
            MAX_JOBS,
            "jobs",
            f"{sum(point.instances for point in points):,} circuits",
            "Use fewer instances or sizes, or split them between configs with different seeds.",
        )
        chains = [self._chain(key, parts) for key, parts in shards]
        counts = [sum(min(b, p.instances) - a for p, a, b in parts) for _, parts in shards]
        rows = sum(point.instances * point.observables for point in points)
        rows *= len(self.experiment.methods) * len(self.experiment.amounts)
        cost = Cost(0.005 * sum(counts) + 3e-5 * rows, 1500 * rows, 150 * rows)
        described: dict[str, Any] = {"experiment": self.name, "counts": counts}
        roles = ("circuits", "estimates", "reference")
        inputs = {role: [chain[role] for chain in chains] for role in roles}
        tables = self._job("tabulate", described, inputs, cost)
        figures = figures_for(self.experiment)
        kind, budget_key = self.experiment.circuits.kind, self.experiment.budget_key
        described = {**described, "figures": figures, "kind": kind, "budget_key": budget_key}
        shown = ("training", "exact", "measured", "fits")
        inputs = inputs | {role: [chains[0][role]] for role in shown}
        plots = self._job("plot", described, inputs, Cost(1 + 0.6 * len(figures), cost.memory, 1e6))
        return Planned(
            self.name, self.experiment, self.connection, points, self.jobs, tables, plots
        )

    def _sources(self) -> list[dict[str, Any]]:
        circuits = self.experiment.circuits
        common: dict[str, Any] = {"kind": circuits.kind, "observables": self.experiment.observables}
        if circuits.kind == "file":
            stems = Counter(Path(path).stem for path in circuits.paths)
            return [
                {**common, "path": path, "name": stem if stems[stem] == 1 else path}
                for path in circuits.paths
                for stem in [Path(path).stem]
            ]
        if circuits.kind == "ising_qaoa":
            common |= {"field": float(circuits.field), "on_device": not self._simulates}
        sizes = product(sorted(circuits.qubits), sorted(circuits.layers))
        return [{**common, "qubits": qubits, "layers": layers} for qubits, layers in sizes]

    @property
    def _simulates(self) -> bool:
        return self.experiment.device.simulates

    def _point(self, source: dict[str, Any]) -> Point:
        experiment = self.experiment
        engine = self.connection.engine() if self._simulates else None
        first = make_problem(source, 0, self.connection, self.seed, optimize=False)
        size = require_room(
            first,
            recipe.training_parameters(experiment, self.seed),
            len(experiment.levels),
            Budget(**recipe.budget_parameters(experiment)),
            engine,
        )
        groups, precisions = measured_groups(first, experiment.strategy), experiment.precision or ()
        runs = 0 if experiment.pools_terms else experiment.runs_per_group
        return Point(
            {**source, "fingerprint": fingerprint(source, first, self.connection)},
            1 if source["kind"] == "file" else experiment.circuits.instances,
            len(first.observables),
            len(groups),
            sum(shots_forecast(first.weights, groups, precision, runs) for precision in precisions),
            circuit_costs(first, experiment, size),
            first.note and f"{first.name}: {first.note}",
        )

    def _shards(
        self, points: list[Point], made: dict[str, list[tuple[int, int]]]
    ) -> list[tuple[str, list[tuple[Point, int, int]]]]:
        """Each shard's key, and its ranges of instances."""
        keys = [digest(RESULTS_VERSION, point.source["fingerprint"], self.seed) for point in points]
        if not self._simulates:
            # One shard, so that a device is asked once, and approval covers the whole experiment.
            parts = [(point, 0, point.instances) for point in points]
            return [(digest(keys, [point.instances for point in points]), parts)]
        shards = []
        for key, point in zip(keys, points, strict=True):
            kind = point.source["kind"]
            most = max(1, int(_SHARD_BYTES / max(cost.disk for cost in point.costs.values())))
            ranges = [(0, 1)]
            if kind != "file":
                ranges = shard_ranges(kind, point.instances, made[key], most)
            made[key] += ranges
            shards += [(f"{key}-{start}-{stop}", [(point, start, stop)]) for start, stop in ranges]
        return shards

    def _chain(self, key: str, parts: list[tuple[Point, int, int]]) -> dict[str, str]:
        """One shard's jobs. Returns their outputs by role."""
        experiment, made = self.experiment, dict[str, str]()

        def add(role: str, rule: str, parameters: dict[str, Any], *roles: str) -> None:
            cost = shard_cost(rule, [(point.costs[rule], b - a) for point, a, b in parts])
            inputs = {name: [made[name]] for name in roles}
            made[role] = self._job(rule, parameters, inputs, cost, "" if roles else key).output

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
        remedy = "Try fewer instances, observables, shot counts or `training.circuits`."
        require_memory(cost.memory, f"one job of {rule}", remedy)
        key = key or digest(rule, parameters, inputs)
        self.jobs.append(Job(rule, key, self.seed, parameters, inputs, cost, self.context))
        return self.jobs[-1]
