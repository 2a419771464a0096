"""The paper's three headline settings over five seeds: `python -m benchmarks.accuracy_paper`."""

import numpy as np

from benchmarks import accuracy_cases as cases

SEEDS = range(1, 6)
METHODS = ("zne_linear", "cdr", "vncdr")
STUDIES = {"Ising": None, "Q = 64, p = 6": (64, 6), "Q = 8, p = 16": (8, 16)}


def one_seed(size: tuple[int, int] | None, noise: str, seed: int) -> list[float]:
    """The mean noisy error, then each method's improvement."""
    problems = (
        cases.random_problems(*size, 30, seed) if size else cases.ising_problems(noise, 27, seed)
    )
    options = {**(cases.RANDOM if size else cases.ISING), "recipe": "paper", "shots": "exact"}
    rows = cases.estimates(problems, cases.connect(noise=noise), seed, **options)
    errors = rows.groupby("method").error.mean()
    return [errors["noisy"], *(errors["noisy"] / errors[method] for method in METHODS)]


def main() -> None:
    table: list[dict[str, object]] = []
    for study, size in STUDIES.items():
        for noise in ("ourense", "ourense-zz"):
            columns = np.array([one_seed(size, noise, seed) for seed in SEEDS]).T
            cells = [f"{np.median(c):.3g} ({c.min():.3g}–{c.max():.3g})" for c in columns]
            names = ("Study", "Noise", "Noisy error", *METHODS)
            table.append(dict(zip(names, (study, f"`{noise}`", *cells), strict=True)))
    print(cases.markdown(table))


if __name__ == "__main__":
    main()
