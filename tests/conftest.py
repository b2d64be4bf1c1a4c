import json
import os
import signal

import pytest
from hypothesis import settings
from support import DATA, ROOT, invoke

os.environ.setdefault("SPM_CACHE_DIR", str(ROOT / ".pytest_cache" / "spm"))
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def albacore():
    import spm

    return spm.read_stock(DATA / "albacore.csv")


@pytest.fixture(scope="session")
def albacore_fit(albacore):
    import spm

    return spm.fit(albacore)


@pytest.fixture(scope="session")
def healthy_fit():
    """A well-informed simulated stock, which the criteria accept."""
    import spm

    return spm.fit(spm.read_stock(DATA / "simulated.csv"))


@pytest.fixture(scope="session")
def batch():
    import spm

    return spm.read_stocks(DATA / "batch" / "stocks.csv")


@pytest.fixture(scope="session")
def albacore_result():
    import assessment

    return assessment.assess(DATA / "albacore.csv")


@pytest.fixture(scope="session")
def case_fit():
    import spm

    def fit(name):
        given = spm.read_input(DATA / "cases" / name / "inp.json")
        return spm.fit(given.stock, given.model)

    return fit


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with Ctrl-C ignored, and their children inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def quarterly_fit(case_fit):
    return case_fit("sim-quarterly")


@pytest.fixture(scope="session")
def regimes_fit(case_fit):
    return case_fit("sim-regimes")


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A working folder with d.csv and l.csv, simulated, and albacore.csv."""
    for name, source in {
        "d.csv": "rules/flatfish.csv",
        "l.csv": "rules/flatfish_lengths.csv",
        "albacore.csv": "albacore.csv",
    }.items():
        (tmp_path / name).write_bytes((DATA / source).read_bytes())
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def shell(files):
    """Runs `spm LINE` in that folder, and returns its JSON, its output or its error."""

    def run(line, *more, code=0):
        result = invoke(*line.split(), *more)
        assert result.exit_code == code, result.output
        if code == 2:
            assert not result.stdout
            return result.stderr
        return json.loads(result.stdout) if "--json" in line else result.stdout

    return run
