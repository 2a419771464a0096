"""Spending group by group: for training sets that are not made of paths alone."""

from dataclasses import replace

import numpy as np

from vncdr.estimators import allocation
from vncdr.estimators.intervals import NORMAL_QUANTILE
from vncdr.estimators.methods import REGRESSIONS
from vncdr.estimators.zne import DEGREES, polynomial_weights
from vncdr.stages.fit_regression import fit_terms
from vncdr.stages.records import EXACT, Case, Sample
from vncdr.stages.spending.budget import Budget, Purchase
from vncdr.stages.spending.rounds import Request
from vncdr.stages.spending.weights import BASELINE_SHARE, PILOT_SHARE, group_weights, shots_forecast

_MOST_GROWTH = 1000  # of a pilot, in search of a precision


class ByGroup:
    def __init__(self, case: Case, budget: Budget, purchase: Purchase) -> None:
        self._case, self._budget, self._purchase = case, budget, purchase
        self._circuits, self._levels = len(case.training.quarter_turns), case.plan.levels
        self._known = np.array(
            [case.training.clifford[terms].all() for terms in case.plan.terms_of_group], dtype=bool
        )
        self._two_rounds = budget.tuned and "vncdr" in purchase.methods

    def first(self, total: float) -> tuple[Request, float]:
        label, methods, _ = self._purchase
        if self._budget.kind == "precision" and not self._two_rounds:
            total *= PILOT_SHARE
        request, left = self._spread(self._totals(total, even=self._budget.kind == "precision"))
        purpose = (label, methods[0] if self._budget.is_total and label != EXACT else "")
        return replace(request, purpose=purpose), left.sum()

    def forecast(self) -> float:
        (label, methods, _), groups = self._purchase, self._case.plan.terms_of_group
        runs = (self._circuits + 1) * len(self._levels) * (methods[-1] in REGRESSIONS)
        return shots_forecast(self._case.problem.weights, groups, label, runs)

    def wanted(self, sample: Sample) -> float:
        """As if the pilot's error were all shot noise."""
        case, lead = self._case, self._purchase.methods[-1]
        shots = np.maximum(sample.shots[case.plan.group_of_term, 0], 1)
        if lead in REGRESSIONS:
            fits = fit_terms([lead], case, sample, self._budget.tuned)[lead]
            variances = np.zeros(len(shots))
            widths = np.nan_to_num([fit.half_width for fit in fits])
            variances[~case.training.clifford] = (widths / NORMAL_QUANTILE) ** 2
        elif lead == "noisy":
            variances = 1 / np.maximum(sample.baseline_shots[case.plan.group_of_term], shots[:, 0])
        else:
            gains = polynomial_weights(tuple(self._levels), DEGREES.get(lead))
            variances = (gains**2 / shots).sum(axis=1) * ~case.training.clifford
        growth = (case.problem.weights**2 @ variances).max() / self._purchase.label**2
        spent = sample.shots.sum() + sample.baseline_shots.sum()
        return spent * (min(growth, _MOST_GROWTH) - 1)

    def usual_lots(self) -> float:
        return 0

    def rest(self, sample: Sample, total: float, lot: int = 0) -> Request:
        case, spent = self._case, sample.shots.sum(axis=(1, 2))
        if self._budget.kind == "precision":
            if not self._two_rounds:
                return replace(self._spread(self._totals(total))[0], note=sample.note)
            left = allocation.apportion(int(total), group_weights(case))
            typical = (spent + left).max() / sample.shots[0].size
            request = Request.empty(case, (), typical)
        else:
            first, left = self._spread(self._totals(self._purchase.total))
            request = Request.empty(case, (), first.typical_shots)
        importance = np.abs(case.problem.weights).max(axis=0)
        for group in np.flatnonzero(left):
            terms = case.plan.terms_of_group[group]
            fitted = terms[~case.training.clifford[terms]]
            if not sample.shots[group].all():
                request.shots[group] = allocation.apportion(int(left[group]), sample.shots[group])
                continue
            request.shots[group] = allocation.after_pilot(
                int(left[group]),
                sample.values[fitted],
                sample.shots[group],
                case.exact.values[fitted] * case.training.usable[fitted],
                importance[fitted],
                self._signal(terms),
                request.typical_shots,
            )
        return replace(request, note=sample.note)

    def _totals(self, total: float, even: bool = False) -> np.ndarray:
        """For each group."""
        label, methods, each = self._purchase
        if not self._budget.whole_job or label == EXACT:
            return np.where(self._known & (label != EXACT), label, each)
        weights = group_weights(self._case, known=True)
        if even:
            weights = np.sign(weights)
        if methods != ["noisy"]:
            weights[self._known] *= BASELINE_SHARE * ("noisy" in methods)
        return allocation.apportion(int(total), weights) if weights.any() else weights

    def _spread(self, totals: np.ndarray) -> tuple[Request, np.ndarray]:
        """The request, and the shots that each group holds back for a second."""
        typical = totals[~self._known].max(initial=1) / ((1 + self._circuits) * len(self._levels))
        request, left = Request.empty(self._case, (), typical), np.zeros(len(totals))
        for group, total in enumerate(totals):
            if self._known[group]:
                request.baseline_shots[group] = total if "noisy" in self._purchase.methods else 0
                continue
            spread = self._group_spread(total, self._signal(self._case.plan.terms_of_group[group]))
            request.shots[group], left[group] = spread.shots, spread.left
            request.baseline_shots[group] = spread.baseline
        return request, left

    def _group_spread(self, total: float, signal: np.ndarray) -> allocation.Spread:
        (label, methods, _), budget = self._purchase, self._budget
        shape, twirl = (self._circuits, len(self._levels)), self._case.plan.twirl
        if label == EXACT:
            return allocation.Spread(np.full((1 + shape[0], shape[1]), np.inf), np.inf)
        each, alone = int(label), budget.is_total
        if budget.whole_job:
            unit = allocation.even(methods, 1, *shape, twirl)
            each, alone = int(total // (unit.shots.sum() + unit.baseline)), len(methods) == 1
            if each < 2:
                return allocation.target_only(int(total), *shape)
        if alone:
            return allocation.whole_budget(
                methods[0], int(total), signal, self._levels, budget.tuned
            )
        if self._two_rounds:
            return allocation.pilot(int(total), signal, len(self._levels))
        return allocation.even(methods, each, *shape, twirl)

    def _signal(self, terms: np.ndarray) -> np.ndarray:
        """Each training circuit's mean squared exact value, over the terms that learn from it."""
        case = self._case
        return np.mean(case.exact.values[terms] ** 2 * case.training.usable[terms], axis=0)
