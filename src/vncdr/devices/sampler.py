"""A device behind a backend, a sampler or a Python callable."""

import reprlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from vncdr.devices.bit_order import BitOrder, WatchedTally
from vncdr.devices.counts import Counts, parse_counts
from vncdr.devices.counts_files import listed, read_json
from vncdr.devices.counts_formats import MalformedCounts
from vncdr.devices.instances import Instance, batches
from vncdr.devices.interface import Outcome, Run
from vncdr.devices.journal import Batch, Journal
from vncdr.devices.kinds import backend_of, is_local_simulator, is_sampler, name_of
from vncdr.devices.progress import announce, circuit_progress
from vncdr.devices.provider import Provider, has_failed, id_of, limits_of
from vncdr.devices.qiskit_circuit import to_circuit
from vncdr.devices.simulators import LocalSimulator
from vncdr.devices.tally import Tally
from vncdr.errors import InputError
from vncdr.identity import digest, stream

__all__ = ["SamplerDevice", "backend_of", "is_local_simulator"]


class SamplerDevice:
    """Submits what the journal lacks, in bounded batches and within the approved shots.

    `runner` is a `BackendV2`, a `SamplerV2`, or a callable from (circuits, shots) to a list of
    counts. `approve_shots` caps all that `account` ever spends on this device; None is no cap.
    """

    def __init__(
        self,
        runner: Any,
        *,
        gates: tuple[str, ...],
        journal: Path | None,
        account: str,
        approve_shots: int | None,
        name: str | None = None,
        seed: int = 0,
    ) -> None:
        makes_jobs = isinstance(runner, BackendV2) or is_sampler(runner)
        if isinstance(runner, type) or not (makes_jobs or callable(runner)):
            raise InputError(
                f"The device {reprlib.repr(runner)} cannot run circuits. Give an instance of "
                "BackendV2 or SamplerV2, or a function from (circuits, shots) to a list of counts."
            )
        self.name = name or name_of(runner)
        self._runner, self._gates, self._limits = runner, gates, limits_of(runner)
        self._account, self._approved = account, approve_shots
        self._simulator = LocalSimulator(runner) if is_local_simulator(runner) else None
        self._provider = Provider(runner) if makes_jobs and not self._simulator else None
        self._seeds = [seed, *(self._simulator.own_seeds if self._simulator else [])]
        folder = self.name
        if self._simulator and journal is not None:
            folder += "-" + digest(self._seeds, self._simulator.fingerprint())[:8]
        self._journal = Journal.of_device(journal, folder)
        self.recall, self.keep = self._journal.recall, self._journal.keep
        self._order = BitOrder(self._journal, self.name)

    @property
    def note(self) -> str:
        return self._order.note

    def available(self) -> float:
        return self._journal.available(self._account, self._approved)

    def began_under_first_defaults(self, runs: Sequence[Run]) -> bool:
        keys = Tally(runs, self._gates, self._limits.shots_per_circuit).missing
        return not self._journal.keys_under_first_defaults().isdisjoint(keys)

    def measure(self, runs: Sequence[Run], later_shots: int = 0) -> list[Outcome]:
        plan = (runs, self._gates, self._limits.shots_per_circuit)
        unsaved = self._journal.folder is None
        tally = Tally(*plan) if self._simulator else WatchedTally(*plan, keeps_counts=unsaved)
        with self._journal.opened():
            self._journal.fill(tally)
            earlier = len(self._journal.batches)
            for batch in self._journal.batches:
                if batch.state == "open":
                    self._resume(batch, tally)
            # A complete round needs no approval. Its `later_shots` may be among those spent
            # already, and the next round answers for whichever are not.
            if tally.missing:
                self._require_approval(tally, later_shots)
                self._submit_missing(tally)
            if isinstance(tally, WatchedTally):
                return self._order.outcomes(tally, earlier, lambda: Tally(*plan))
        return tally.outcomes()

    def _require_approval(self, tally: Tally, later_shots: int) -> None:
        spent = self._journal.spent(self._account)
        needed = spent + tally.missing_shots + later_shots
        work = f"{len(tally.missing):,} circuits with {tally.missing_shots:,} shots in all"
        if later_shots:
            work += f", then {later_shots:,} shots in a later round"
        if self._approved is not None and needed > self._approved:
            raise InputError(
                f"Device '{self.name}': this run would submit {work}. {spent:,} shots are spent "
                f"already, and approve_shots is {self._approved:,}, so these were not submitted. "
                f"To go ahead, set approve_shots: {needed}"
            )
        announce(f"Device '{self.name}': submitting {work}.")

    def _submit_missing(self, tally: Tally) -> None:
        with circuit_progress(self.name, len(tally.missing)) as advance:
            for instances in batches(list(tally.missing.values()), self._limits):
                self._submit(instances, tally)
                advance(len(instances))

    def _submit(self, instances: list[Instance], tally: Tally) -> None:
        circuits = [to_circuit(instance) for instance in instances]
        batch = self._journal.begin(self._account, instances)
        if self._provider is None:
            self._accept(batch, self._call(batch, circuits), tally)
            return
        try:
            job = self._provider.submit(circuits, batch.request.shots)
        except Exception as error:
            raise self._failure(batch, "a job was not accepted", error) from error
        if (job_id := id_of(job)) is not None:
            self._journal.record_job(batch, job_id)
        self._collect(self._provider, batch, job, tally)

    def _call(self, batch: Batch, circuits: list[QuantumCircuit]) -> object:
        shots = batch.request.shots
        try:
            if self._simulator is None:
                replies = self._runner(circuits, shots)
                return list(replies) if isinstance(replies, Iterator) else replies
            random = stream(self._seeds, "shots", list(batch.request.widths))
            return self._simulator.run(circuits, shots, random)
        except Exception as error:
            raise self._failure(batch, "a batch failed", error) from error

    def _collect(self, provider: Provider, batch: Batch, job: Any, tally: Tally) -> None:
        try:
            replies = provider.replies(job)
        except Exception as error:
            if has_failed(job):
                raise self._failure(batch, f"{_job(batch)} failed", error) from error
            raise self._unresolved(batch, f"could not be fetched ({_cause(error)})") from error
        self._accept(batch, replies, tally)

    def _resume(self, batch: Batch, tally: Tally) -> None:
        """Settle a batch that an earlier run submitted and never heard back about."""
        if self._provider is None:
            self._journal.record_failure(batch, "interrupted")
        elif self._journal.folder is None:
            return
        elif self._journal.path(batch.name, "resubmit").exists():
            self._journal.record_failure(batch, "given up by the user")
        elif batch.is_wanted_by(tally):
            if (by_hand := self._journal.path(batch.name, "recovered.json")).exists():
                self._accept_file(batch, by_hand, tally)
            else:
                self._fetch(self._provider, batch, tally)

    def _fetch(self, provider: Provider, batch: Batch, tally: Tally) -> None:
        if batch.request.job_id is None:
            raise self._unresolved(batch, "may have been submitted just before a run stopped")
        try:
            job = provider.retrieve(batch.request.job_id)
        except Exception as error:
            raise self._unresolved(batch, f"could not be fetched ({_cause(error)})") from error
        if job is None:
            raise self._unresolved(batch, "was submitted, and this provider cannot look it up")
        if has_failed(job):
            self._journal.record_failure(batch, "the provider reports that the job failed")
        else:
            announce(f"Device '{self.name}': fetching {_job(batch)}, submitted earlier.")
            self._collect(provider, batch, job, tally)

    def _accept(self, batch: Batch, replies: object, tally: Tally) -> None:
        counts, rejected, problems = _checked(batch, replies, tally)
        self._keep(batch, counts, rejected, tally)
        if problems:
            raise InputError(
                f"Device '{self.name}' returned counts that cannot be used:{listed(problems)}"
                f"{self._saved()} Correct the device's code, then run again. The rejected shots "
                "count as spent, so measuring them again may need a higher approve_shots."
            )

    def _accept_file(self, batch: Batch, path: Path, tally: Tally) -> None:
        counts, _, problems = _checked(batch, read_json(path), tally)
        if problems:
            raise InputError(f"{path}:{listed(problems)}Correct the file, then run again.")
        self._keep(batch, counts, {}, tally)

    def _keep(
        self, batch: Batch, counts: dict[str, Counts], rejected: dict[str, str], tally: Tally
    ) -> None:
        self._journal.record_counts(batch, counts, rejected)
        for key, one in counts.items():
            tally.add(key, one)

    def _failure(self, batch: Batch, what: str, error: Exception) -> InputError:
        self._journal.record_failure(batch, _cause(error))
        return InputError(
            f"Device '{self.name}': {what} ({_cause(error)}). {self._saved()} Once the cause is "
            "put right, run again to submit what is missing."
        )

    def _unresolved(self, batch: Batch, what: str) -> InputError:
        request = batch.request
        message = (
            f"Device '{self.name}': {_job(batch)} ({len(request.widths):,} circuits of "
            f"{request.shots:,} shots) {what}. {self._saved()}"
        )
        if self._journal.folder is None:
            return InputError(message)
        job, by_hand, resubmit = (
            self._journal.path(batch.name, suffix)
            for suffix in ("job.json", "recovered.json", "resubmit")
        )
        fetch = "if the provider can be reached and looks up jobs, change nothing"
        if request.job_id is None:
            fetch = f"if the provider lists the job, put its id as job_id in {job}"
        choices = [
            fetch,
            f"or save its counts, as a JSON list in the job's order, in {by_hand}",
            f"or, to pay for these circuits again, create the empty file {resubmit}",
        ]
        return InputError(
            f"{message} So as not to pay twice, it is not submitted again unasked. To go on:"
            f"{listed(choices)}Then run again."
        )

    def _saved(self) -> str:
        if self._journal.folder is None:
            return "No journal was given, so no counts are saved."
        return f"All counts received so far are saved in {self._journal.folder}."


def _checked(
    batch: Batch, replies: object, tally: Tally
) -> tuple[dict[str, Counts], dict[str, str], list[str]]:
    """The usable counts and the unusable replies, by key, and what is wrong with the latter."""
    widths = batch.request.widths
    if isinstance(replies, dict) and len(widths) == 1:
        replies = [replies]  # Qiskit's get_counts() drops the list around a single circuit
    if not isinstance(replies, list | tuple) or len(replies) != len(widths):
        found = f"{len(replies):,}" if isinstance(replies, list | tuple) else reprlib.repr(replies)
        problem = f"expected a list of {len(widths):,} counts, one for each circuit, found {found}"
        return {}, {"all": repr(replies)}, [problem]
    counts, rejected, problems = {}, {}, []
    for index, ((key, width), reply) in enumerate(zip(widths.items(), replies, strict=True)):
        try:
            counts[key] = parse_counts(reply, width, batch.request.shots, tally.missing.get(key))
        except MalformedCounts as fault:
            rejected[key] = repr(reply)
            problems.append(f"circuit {index + 1} of {len(widths)} ({key}): {fault}")
    return counts, rejected, problems


def _job(batch: Batch) -> str:
    return "a job" if batch.request.job_id is None else f"job {batch.request.job_id}"


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
