"""What each part of tuned `gaussian` adds: `python -m benchmarks.accuracy_ingredients`."""

import numpy as np

from benchmarks import accuracy_cases as cases
from vncdr.stages.apply_correction import apply_correction
from vncdr.stages.expand_noise import expand_noise
from vncdr.stages.fit_regression import fit_regression
from vncdr.stages.in_memory import simulated_by
from vncdr.stages.records import EXACT, Case
from vncdr.stages.sample_training import sample_training
from vncdr.stages.simulate_exact import simulate_exact
from vncdr.stages.simulate_target import simulate_target
from vncdr.stages.spend_shots import Budget

SEED, SHOTS = 102, (10_000, 100_000, EXACT)
INGREDIENTS = ("twirling", "path circuits", "two-round allocation", "noise-corrected fit")


def mean_errors(noise: str, twirl: bool, paths: bool, allocate: bool, correct: bool) -> np.ndarray:
    measure, errors = simulated_by(cases.connect(noise=noise).engine(), SEED), []
    for problem in cases.random_problems(16, 6, 100, SEED):
        training = sample_training(
            problem, seed=SEED, strategy="gaussian", circuits=100, non_clifford=20, sigma=0.5,
            follow_paths=paths,
        )  # fmt: skip
        plan = expand_noise(problem, training, levels=cases.RANDOM["noise_levels"], twirl=twirl)
        case = Case(problem, training, plan, simulate_exact(problem, training))
        measured = measure(case, Budget(SHOTS, False, ["vncdr"], allocate))
        fits = fit_regression(case, measured, tuned=correct)
        values = apply_correction(case, measured, fits, tuned=correct).estimate
        errors.append(np.abs(values.reshape(len(SHOTS), -1) - simulate_target(problem).values))
    return np.mean(errors, axis=(0, 2))


def main() -> None:
    recipes = {"All four": [True] * 4}
    recipes |= {f"Without {name}": [o != name for o in INGREDIENTS] for name in INGREDIENTS}
    table: list[dict[str, object]] = [{"Paper error / this error": name} for name in recipes]
    for noise in ("ourense", "ourense-zz"):
        paper = mean_errors(noise, *[False] * 4)
        for row, switches in zip(table, recipes.values(), strict=True):
            for shots, gain in zip(SHOTS, paper / mean_errors(noise, *switches), strict=True):
                row[f"`{noise}`, S = {shots or '∞'}"] = f"{gain:.1f}"
    print(cases.markdown(table))


if __name__ == "__main__":
    main()
