"""What each stage is told, given the options. A stage reruns only when these change."""

from typing import Any

from vncdr.config.schema import Options


def training_parameters(options: Options, seed: int) -> dict[str, Any]:
    training = options.training
    return {
        "seed": seed,
        "strategy": training.strategy,
        "circuits": training.circuits,
        "non_clifford": training.non_clifford,
        "sigma": float(training.sigma) if training.strategy == "gaussian" else 0.0,
        # Only twirled noise acts on each Pauli path alone.
        "follow_paths": options.tuned and options.twirl is not False,
    }


def plan_parameters(options: Options) -> dict[str, Any]:
    twirl = options.tuned if options.twirl is None else options.twirl
    return {"levels": options.noise_levels, "twirl": twirl}


def budget_parameters(options: Options) -> dict[str, Any]:
    return {
        "shots": sorted(options.total_shots or options.shots),
        "is_total": options.total_shots is not None,
        "methods": options.methods,
        "tuned": options.tuned,
    }
