import pytest


@pytest.fixture(scope="session")
def quarterly_fit(case_fit):
    return case_fit("sim-quarterly")


@pytest.fixture(scope="session")
def regimes_fit(case_fit):
    return case_fit("sim-regimes")
