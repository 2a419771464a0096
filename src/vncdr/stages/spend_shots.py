"""Spending a shot budget in one round or two, the same way on simulators and devices."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vncdr.estimators import allocation
from vncdr.stages.records import EXACT, Case, Sample


@dataclass(frozen=True)
class Budget:
    shots: Sequence[int]  # for each circuit, or EXACT
    is_total: bool  # `shots` are instead totals, which each method gets for each group
    methods: Sequence[str]
    tuned: bool

    def purchases(self, circuits: int, levels: int) -> Iterator[tuple[int, list[str], float]]:
        """The label, the methods and a group's budget, for each sample."""
        for label in self.shots:
            if label == EXACT:
                yield label, list(self.methods), np.inf
            elif self.is_total:
                yield from ((label, [method], label) for method in self.methods)
            else:
                yield label, list(self.methods), label * (circuits + 1) * levels


@dataclass(frozen=True)
class Request:
    case: Case
    purpose: tuple[object, ...]  # tells this request's random streams from the others'
    typical_shots: float  # of one circuit, were the budget spread evenly
    shots: np.ndarray  # (G, 1 + m, L)
    baseline_shots: np.ndarray  # (G,)


@dataclass(frozen=True)
class Reading:
    values: np.ndarray  # (T, 1 + m, L)
    scatter: np.ndarray  # (T, L)
    baseline: np.ndarray  # (T,)

    @classmethod
    def blank(cls, request: Request) -> "Reading":
        terms, (_, rows, levels) = len(request.case.problem.terms), request.shots.shape
        values = np.full((terms, rows, levels), np.nan)
        return cls(values, np.zeros((terms, levels)), np.full(terms, np.nan))


Reader = Callable[[Sequence[Request], int], list[Reading]]


def spend_shots(cases: Sequence[Case], budget: Budget, read: Reader) -> list[list[Sample]]:
    """Each case's samples. `read` takes a round's requests, and the shots still to come."""
    orders = [
        (number, label, methods, *_first_round(case, budget, label, methods, total))
        for number, case in enumerate(cases)
        for label, methods, total in budget.purchases(
            len(case.training.quarter_turns), len(case.plan.levels)
        )
    ]
    readings = read([request for *_, request, _ in orders], sum(int(o[-1].sum()) for o in orders))
    samples, second = [], {}
    for index, ((_, label, methods, request, left), reading) in enumerate(
        zip(orders, readings, strict=True)
    ):
        samples.append(_sample(label, methods, request, reading))
        if left.any():
            second[index] = _second_round(request, reading, left)
    if second:
        for (index, request), reading in zip(
            second.items(), read([*second.values()], 0), strict=True
        ):
            samples[index] = _pooled(samples[index], request, reading)
    by_case: list[list[Sample]] = [[] for _ in cases]
    for (number, *_), sample in zip(orders, samples, strict=True):
        by_case[number].append(sample)
    return by_case


def _first_round(
    case: Case, budget: Budget, label: int, methods: list[str], total: float
) -> tuple[Request, np.ndarray]:
    """The request, and the shots that each group holds back for a second."""
    plan, circuits = case.plan, len(case.training.quarter_turns)
    shots = np.zeros((len(plan.bases), 1 + circuits, len(plan.levels)))
    baseline, left = np.zeros((2, len(plan.bases)))
    typical = total / ((1 + circuits) * len(plan.levels))
    for group, terms in enumerate(plan.terms_of_group):
        signal = _signal(case, terms)
        if label == EXACT:
            spread = allocation.Spread(np.full(shots.shape[1:], np.inf), np.inf)
        elif budget.is_total:
            spread = allocation.whole_budget(methods[0], label, signal, plan.levels, budget.tuned)
        elif budget.tuned and "vncdr" in methods:
            spread = allocation.pilot(int(total), signal, len(plan.levels))
        else:
            spread = allocation.even(methods, label, circuits, len(plan.levels), plan.twirl)
        if case.training.clifford[terms].all():
            baseline[group] = ("noisy" in methods) * (np.inf if label == EXACT else label)
        else:
            shots[group], baseline[group], left[group] = spread.shots, spread.baseline, spread.left
    purpose = (label, methods[0] if budget.is_total and label != EXACT else "")
    return Request(case, purpose, typical, shots, baseline), left


def _second_round(first: Request, pilot: Reading, left: np.ndarray) -> Request:
    case, shots = first.case, np.zeros_like(first.shots)
    importance = np.abs(case.problem.weights).max(axis=0)
    for group in np.flatnonzero(left):
        terms = case.plan.terms_of_group[group]
        fitted = terms[~case.training.clifford[terms]]
        shots[group] = allocation.after_pilot(
            int(left[group]),
            pilot.values[fitted],
            first.shots[group],
            case.exact.values[fitted] * case.training.usable[fitted],
            importance[fitted],
            _signal(case, terms),
            first.typical_shots,
        )
    nothing = np.zeros_like(first.baseline_shots)
    return replace(first, purpose=(*first.purpose, "rest"), shots=shots, baseline_shots=nothing)


def _signal(case: Case, terms: np.ndarray) -> np.ndarray:
    """Each training circuit's mean squared exact value over the terms that may learn from it."""
    return np.mean(case.exact.values[terms] ** 2 * case.training.usable[terms], axis=0)


def _sample(label: int, methods: list[str], request: Request, reading: Reading) -> Sample:
    # A group with no baseline run of its own uses the target's run at level 1.
    shared = request.baseline_shots[request.case.plan.group_of_term] == 0
    baseline = np.where(shared, reading.values[:, 0, 0], reading.baseline)
    return Sample(
        label, methods, reading.values, request.shots, reading.scatter, baseline,
        request.baseline_shots,
    )  # fmt: skip


def _pooled(sample: Sample, request: Request, reading: Reading) -> Sample:
    shots = sample.shots + request.shots
    share = (request.shots / np.maximum(shots, 1))[request.case.plan.group_of_term]
    mixed = (1 - share) * sample.values + share * reading.values
    scatter = (1 - share[:, 0]) ** 2 * sample.scatter + share[:, 0] ** 2 * reading.scatter
    return replace(
        sample, values=np.where(share > 0, mixed, sample.values), shots=shots, scatter=scatter
    )
