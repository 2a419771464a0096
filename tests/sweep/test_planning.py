from itertools import chain

import numpy as np
import pytest

from tests.workflow.study import TINY
from vncdr.circuits import families
from vncdr.config.load import checked
from vncdr.config.schema import Config
from vncdr.errors import InputError
from vncdr.sweep import sources
from vncdr.sweep.planning import plan_sweep
from vncdr.sweep.session import Session
from vncdr.sweep.sources import shard_ranges


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.setenv("VNCDR_MEMORY_MB", "8000")

    def planned(circuits=None, **changes):
        experiment = TINY | changes | {"circuits": TINY["circuits"] | (circuits or {})}
        given = {"results": str(tmp_path), "experiments": {"e": experiment}}
        return plan_sweep(checked(Config, given, "c.yaml"), tmp_path, "c.yaml")

    return planned


@pytest.mark.parametrize("kind", ["random", "ising_qaoa"])
def test_shards_stay_put_as_a_sweep_grows_and_shrinks(kind):
    made, most = [], 0
    for instances in (30, 40, 50, 20, 33, 400, 1):
        ranges = shard_ranges(kind, instances, made, 1000)
        new = [each for each in ranges if each not in made]
        assert [n for each in new for n in range(*each)] == list(range(most, instances))
        assert [n for each in ranges for n in range(*each)][:instances] == list(range(instances))
        made, most = made + new, max(most, instances)


def test_a_deleted_shard_is_remade_in_its_place():
    assert shard_ranges("random", 12, [(0, 4), (9, 12)], 1000) == [(0, 4), (4, 9), (9, 12)]


def test_large_circuits_get_smaller_shards(plan):
    sweep = plan({"instances": 30}, training={"circuits": 200_000, "non_clifford": 4})
    assert max(job.cost.disk for job in sweep.jobs.values()) <= 2**28


@pytest.mark.parametrize(
    ("circuits", "changes", "message"),
    [
        ({"qubits": 10_000, "layers": 10_000}, {}, r"549,995,000 gates .* fewer qubits or layers"),
        ({"kind": "ising_qaoa", "qubits": 1000, "layers": 200}, {}, "1,602,400 gates"),
        ({"qubits": 64, "layers": 30}, {"device": {"engine": "contraction"}}, r"GB.*pauli.* mpo"),
        ({"kind": "ising_qaoa", "qubits": 64, "layers": 20}, {}, "optimising its angles.* GB"),
        ({"instances": 1_000_000}, {}, r"1,000,000 circuits: [\d,]+ jobs .* fewer instances"),
        ({"qubits": 64, "layers": 6}, {"training": {"circuits": 10**6}}, r"GB.*training\.circuits"),
        ({"instances": 200_000}, {"shots": [1, 2, 3]}, "one job of tabulate needs"),
    ],
)
def test_a_sweep_past_a_limit_is_refused_with_size_and_remedy(plan, circuits, changes, message):
    with pytest.raises(InputError, match=rf"c\.yaml: experiments\.e: .*{message}"):
        plan(circuits, **changes)


@pytest.mark.parametrize(("qubits", "layers"), [(4, 3), (5, 2), (7, 5)])
def test_the_gate_limit_counts_the_families_gates(plan, monkeypatch, qubits, layers):
    ising, _ = families.ising_qaoa(qubits, np.zeros((1, 2 * layers)))
    monkeypatch.setattr(sources, "MAX_GATES", 1)
    for kind, built in (
        ("random", families.random_template(qubits, layers)),
        ("ising_qaoa", ising),
    ):
        with pytest.raises(InputError, match=f": {len(built)} gates"):
            plan({"kind": kind, "qubits": qubits, "layers": layers})


def test_resources_follow_the_work_and_grow_on_retry(plan):
    def requests(sweep):
        session = Session(sweep)
        key = next(key for key, job in sweep.jobs.items() if job.rule == "execute_noisy")
        asks = (session.memory_mb, session.minutes, session.threads)
        return [[ask(key, attempt) for ask in asks] for attempt in (1, 2)]

    small, _ = requests(plan())
    large, retried = requests(
        plan({"qubits": 8, "layers": 16, "instances": 5}, training={"circuits": 1000})
    )
    assert (large[0] > small[0], small[2], large[2] > 1) == (True, 1, True)
    assert retried == [2 * amount for amount in large]


def test_only_heavy_rules_and_noisy_simulation_are_queued(plan):
    def queued(sweep):
        stages = {job.rule for job in sweep.jobs.values()} - {"tabulate", "plot"}
        return stages - Session(sweep).local_rules()

    assert queued(plan()) == {"execute_noisy"}
    assert "generate_circuits" in queued(plan({"kind": "ising_qaoa", "qubits": 10, "layers": 5}))


def test_a_job_is_as_urgent_as_the_longest_chain_that_waits_for_it(plan):
    sweep = plan()

    def longest(job):
        waiting = [
            each for each in sweep.jobs.values() if job.output in chain(*each.inputs.values())
        ]
        return job.cost.seconds + max(map(longest, waiting), default=0)

    for key, job in sweep.jobs.items():
        assert Session(sweep).seconds_to_end(key) == pytest.approx(longest(job))
