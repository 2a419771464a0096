import pytest

from vncdr.sweep import pace
from vncdr.sweep.job import Cost, Job


def job(rule, seconds, threads=1, **parameters):
    return Job(rule, "", 0, parameters, {}, Cost(seconds, threads=threads))


@pytest.fixture
def slow_machine(monkeypatch):
    monkeypatch.setattr(pace, "_general_pace", lambda: 2)
    monkeypatch.setattr(pace, "_contraction_pace", lambda: 5)


def test_each_kind_of_work_is_scaled_by_its_own_pace(slow_machine):
    jobs = [
        job("execute_noisy", 1000, engine="contraction"),
        job("execute_noisy", 100, engine="mpo"),
    ]
    assert pace.core_seconds(jobs) == pytest.approx(5200, abs=1)


def test_cores_help_only_where_there_is_work_to_share(slow_machine):
    long, threaded = job("plot", 1000), job("execute_noisy", 1000, threads=4)
    assert pace.wall_seconds([long] * 16, 8) == pytest.approx(4000, abs=20)
    assert pace.wall_seconds([long], 8) == pytest.approx(2000, abs=20)
    assert pace.wall_seconds([threaded], 8) == pytest.approx(500, abs=20)
    assert pace.wall_seconds([], 8) == 0


def test_a_pace_is_the_probes_time_over_that_of_the_reference(monkeypatch):
    for probe in (pace._general_pace.__wrapped__, pace._contraction_pace.__wrapped__):
        found = []
        for seconds in (0.01, 0.03):
            monkeypatch.setattr(pace, "_typical_seconds", lambda work, s=seconds: (work(), s)[1])
            found.append(probe())
        assert found[1] == pytest.approx(3 * found[0]) and found[0] > 0
