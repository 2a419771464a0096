"""The paper's improvement factors beside ours."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vncdr.report.catalogue import PAPER_FACTORS

COLUMNS = ("study", "experiment", "noise", "method", "paper", "ours", "ours_low", "ours_high")
CAVEAT = (
    "Improvement is the mean noisy error over the method's mean error, at unlimited shots, with a "
    "90% bootstrap interval over circuits. The noise model differs from the paper's, whose "
    "tomography matrices of IBM Ourense we do not have. Our ourense model is incoherent, which is "
    "easier, so its factors are larger than the paper's; ourense-zz adds a strong coherent error, "
    "so its factors are smaller. A larger factor means easier noise, not a better method."
)


def comparison_rows(
    point: Mapping[str, Any], summary: Sequence[Mapping[str, str]]
) -> Iterator[dict[str, object]]:
    kind, qubits, layers = point["kind"], point["qubits"], point["layers"]
    factors = PAPER_FACTORS[kind, qubits, layers]
    study = f"{'Random' if kind == 'random' else 'Ising'} Q={qubits} p={layers}"
    for row in summary:
        setting = (row["qubits"], row["layers"], row["shots"])
        if setting == (str(qubits), str(layers), "exact") and row["method"] in factors:
            ours = [float(row[f"improvement{end}"] or "nan") for end in ("", "_low", "_high")]
            labels = (study, point["experiment"], point["noise"], row["method"])
            yield dict(zip(COLUMNS, (*labels, factors[row["method"]], *ours), strict=True))
