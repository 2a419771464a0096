"""Accuracy on devices that return counts: `python -m benchmarks.accuracy_devices [PART ...]`."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import vncdr
from benchmarks import accuracy_cases as cases
from vncdr.circuits.cone import causal_cone
from vncdr.circuits.template import CX, Gate, Template
from vncdr.config.load import load_config
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.inputs.backends import load_object
from vncdr.noise.builtin import builtin_noise
from vncdr.noise.twirl import closing_paulis

EXAMPLES = Path(__file__).parents[1] / "examples"
Rows = Iterator[dict[str, object]]


def hydrogen() -> Rows:
    """examples/fake_backends.yaml over ten seeds."""
    for name, experiment in load_config([EXAMPLES / "fake_backends.yaml"]).experiments.items():
        files = (EXAMPLES / experiment.circuits.paths[0], EXAMPLES / experiment.observables[0])
        options = experiment.model_dump(exclude_unset=True, exclude={"circuits", "observables"})
        options["device"]["backend"] = load_object(experiment.device.backend, EXAMPLES)
        exact = cases.exact_value(*files)
        results = [vncdr.mitigate(*files, seed=seed, **options) for seed in range(1, 11)]
        errors = {
            method: f"{np.mean([abs(each.estimates[method] - exact) for each in results]):.4f}"
            for method in ("noisy", "zne_linear", "cdr", "vncdr")
        }
        yield {"Experiment": f"`{name}`", **errors}


def _one_twirl(
    template: Template, angles: np.ndarray, rng: np.random.Generator
) -> tuple[Template, np.ndarray]:
    gates: list[Gate] = []
    twirled, remaining = [], iter(angles)

    def pauli(index: int, qubits: tuple[int, ...]) -> None:
        for letter, qubit in zip((index % 4, index // 4), qubits, strict=True):
            gates.extend([("rz", (qubit,))] + [("x", (qubit,))] * (letter in (1, 2)))
            twirled.append(np.pi * (letter >= 2))

    for (name, qubits), code in zip(template, template.gates, strict=True):
        if code >= CX:
            pauli(index := int(rng.integers(16)), qubits)
        gates.append((name, qubits))
        if code >= CX:
            pauli(int(closing_paulis(name)[index]), qubits)
        elif name == "rz":
            twirled.append(next(remaining))
    return Template.from_gates(template.num_qubits, gates), np.array(twirled)


def twirls() -> Rows:
    """How far one twirl's value lies from the average: central ZZ at Q = 16, p = 6, level 1."""
    term, rng = ((7, "Z"), (8, "Z")), np.random.default_rng(0)
    for noise in ("ourense", "ourense-zz"):
        engine, variances = ContractionEngine(builtin_noise(noise)), []
        for problem in cases.random_problems(16, 6, 20, seed=103):
            cone = causal_cone(problem.template, (7, 8))
            drawn = (_one_twirl(cone.template, problem.angles[cone.slots], rng) for _ in range(32))
            values = [engine.simulate(t, a[None], [term], [1], False).values for t, a in drawn]
            variances.append(np.var(values, ddof=1))
        spread = np.sqrt(np.mean(variances))
        yield {
            "Noise": f"`{noise}`",
            "Spread between twirls": f"{spread:.2g}",
            "Shots a twirl at which it equals shot noise": f"{spread**-2:,.0f}",
        }


def main() -> None:
    parts = {part.__name__: part for part in (hydrogen, twirls)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}")
    for name in parser.parse_args().parts or parts:
        print(cases.markdown(list(parts[name]())), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
