import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent
os.environ.setdefault("SPM_CACHE_DIR", str(ROOT / ".pytest_cache" / "spm"))
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def albacore():
    import spm

    return spm.read_stock(ROOT / "validation_data" / "albacore.csv")


@pytest.fixture(scope="session")
def albacore_fit(albacore):
    import spm

    return spm.fit(albacore)


@pytest.fixture(scope="session")
def healthy_fit():
    """A well-informed simulated stock, which the criteria accept."""
    import spm

    return spm.fit(spm.read_stock(ROOT / "validation_data" / "simulated.csv"))


@pytest.fixture(scope="session")
def batch():
    import spm

    return spm.read_stocks(ROOT / "validation_data" / "batch" / "stocks.csv")


@pytest.fixture(scope="session")
def albacore_result():
    import assessment

    return assessment.assess(ROOT / "validation_data" / "albacore.csv")


@pytest.fixture(scope="session")
def case_fit():
    import spm

    def fit(name):
        given = spm.read_input(ROOT / "validation_data" / "cases" / name / "inp.json")
        return spm.fit(given.stock, given.model)

    return fit


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with Ctrl-C ignored, and their children inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
