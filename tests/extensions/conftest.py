import pytest
from support import DATA

import spm


@pytest.fixture(scope="session")
def case_fit():
    def fit(name):
        given = spm.read_input(DATA / "cases" / name / "inp.json")
        return spm.fit(given.stock, given.model)

    return fit


@pytest.fixture(scope="session")
def quarterly_fit(case_fit):
    return case_fit("sim-quarterly")


@pytest.fixture(scope="session")
def regimes_fit(case_fit):
    return case_fit("sim-regimes")
