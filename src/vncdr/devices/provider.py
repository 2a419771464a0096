"""A remote backend or sampler, whose jobs cost money and outlive this process."""

from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import BackendV2

from vncdr.devices.instances import Limits
from vncdr.devices.kinds import backend_of, comes_from
from vncdr.devices.replies import backend_replies, sampler_replies
from vncdr.errors import InputError

_IBM = "qiskit_ibm_runtime."
# Stated, so that no change of the runtime's defaults can alter the circuits.
_RUN_AS_WRITTEN = {
    "twirling": {"enable_gates": False, "enable_measure": False},
    "dynamical_decoupling": {"enable": False},
}


class Provider:
    def __init__(self, runner: Any) -> None:
        if isinstance(runner, BackendV2) and comes_from(runner, _IBM):
            from qiskit_ibm_runtime import SamplerV2  # IBM's backends have no working `run`

            runner = SamplerV2(mode=runner, options=_RUN_AS_WRITTEN)
        elif comes_from(runner, _IBM):
            _refuse_twirling(runner)
        self._runner = runner

    def submit(self, circuits: list[QuantumCircuit], shots: int) -> Any:
        return self._runner.run(circuits, shots=shots)

    def retrieve(self, job_id: str) -> Any:
        """The job, or None if this provider cannot look jobs up."""
        if isinstance(self._runner, BackendSamplerV2):
            return None  # its ids are its own, and mean nothing to the backend
        if hasattr(self._runner, "retrieve_job"):
            return self._runner.retrieve_job(job_id)
        service = getattr(backend_of(self._runner), "service", None)
        return None if service is None else service.job(job_id)

    def replies(self, job: Any) -> list[object]:
        read = backend_replies if isinstance(self._runner, BackendV2) else sampler_replies
        return read(job.result())


def id_of(job: Any) -> str | None:
    job_id = getattr(job, "job_id", None)
    job_id = job_id() if callable(job_id) else job_id
    return None if job_id is None else str(job_id)


def has_failed(job: Any) -> bool:
    """Whether the provider says so. A job that cannot be reached may still be running."""
    try:
        status = job.status()
    except Exception:
        return False
    return getattr(status, "name", status) in ("ERROR", "CANCELLED")


def limits_of(runner: object) -> Limits:
    limits, backend = Limits(), backend_of(runner)
    if backend is None:
        return limits
    shots: list[Any] = [limits.shots_per_circuit]
    # IBM no longer enforces the figure in its configurations, and Aer never did.
    if not comes_from(backend, _IBM, "qiskit_aer."):
        shots.append(getattr(backend, "max_shots", None))
        if isinstance(allowed := backend.options.validator.get("shots"), tuple):
            shots.append(allowed[1])
        if hasattr(backend, "configuration"):
            shots.append(getattr(backend.configuration(), "max_shots", None))
    return replace(
        limits,
        circuits=min(limits.circuits, backend.max_circuits or limits.circuits),
        shots_per_circuit=int(min(filter(None, shots))),
    )


def _refuse_twirling(sampler: Any) -> None:
    for option in _RUN_AS_WRITTEN["twirling"]:
        if getattr(sampler.options.twirling, option) is True:
            raise InputError(
                f"The sampler has options.twirling.{option} on, which rewrites the circuits and "
                "rounds their shots. Turn it off: vncdr twirls gates and readout itself."
            )
