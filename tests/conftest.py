import gc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

gc.set_threshold(50_000)  # with Qiskit loaded, frequent collections slow every test
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public test files (../shared/data) are not beside this checkout")
    return folder
