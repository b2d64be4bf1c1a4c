"""Each peel is the assessment as it would have stood, wherever the times lie against the grid."""

import types

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import DATA

import diagnostics
import spm
from diagnostics._peels.cut import different_peels
from spm._problem import setup

FAULTS = DATA / "faults"


def survey_at(case, timing):
    return spm.read_stock(FAULTS / case / "stock.csv", indices={"survey": timing})


def kept(stock, wanted=5):
    """The rows of each peel, for which the grid is enough."""
    unfitted = types.SimpleNamespace(stock=stock, _setup=setup.build(stock, spm.Model()))
    return different_peels(unfitted, wanted)


def test_an_early_survey_costs_no_peel_a_second_catch():
    fit = spm.fit(survey_at("peels-early-survey", 0.8))
    found = diagnostics.retrospective(fit)
    assert [peel.fit.stock.catch.time[-1] for peel in found.peels] == [2023, 2022, 2021, 2020, 2019]
    assert found.table()["year"].tolist() == [2023, 2022, 2021, 2020, 2019]
    assert found.rho["BBmsy"] == pytest.approx(0.189, abs=1e-3)


def test_a_late_survey_loses_one_value_a_peel():
    found = diagnostics.retrospective(spm.fit(survey_at("peels-late-survey", 0.2)))
    ends = [peel.fit.stock.indices[0]._observed.time[-1] for peel in found.peels]
    assert ends == pytest.approx([2024.2, 2023.2, 2022.2, 2021.2, 2020.2])


@pytest.mark.parametrize("case", ["sim-survey-before-catch", "sim-two-surveys-late"])
def test_peels_are_the_fits_of_shortened_stocks(case_fit, case):
    fit = case_fit(case)
    for peel in diagnostics.retrospective(fit).peels:
        shorter = spm.shorten(fit.stock, end=fit.stock.end - peel.years + 0.001)
        assert peel.objective == pytest.approx(spm.fit(shorter).objective, abs=1e-5)


def test_peels_with_the_same_data_count_as_one():
    stock = spm.read_stock(FAULTS / "peels-repeated" / "stock.csv", indices={"index": 0.5})
    checked = diagnostics.check(spm.fit(stock), restarts=1)
    peels = checked.retrospective.peels
    assert [peel.years for peel in peels] == [1, 5, 6, 7, 8]
    assert len({round(peel.objective, 4) for peel in peels}) == 5
    assert "the peels take off 1, 5, 6, 7, 8 years" in checked.criteria[3].evidence


@given(
    seasons=st.sampled_from([1, 2, 4]),
    catch_start=st.sampled_from([0, 0.25, 0.5]),
    timing=st.floats(0, 0.999),
    early=st.integers(-2, 2),
    late=st.integers(0, 1),
    wander=st.sampled_from([0, 0.1]),
)
@settings(max_examples=150)
def test_each_series_loses_its_last_years_and_no_more(
    seasons, catch_start, timing, early, late, wander
):
    catch = spm.Catch(2000 + catch_start + np.arange(20 * seasons) / seasons, np.ones(20 * seasons))
    times = np.arange(2000 + early, 2020 + late) + catch_start + 0.07 + 0.85 * timing
    times[:-1] += wander * np.sin(np.arange(len(times) - 1))
    peels = kept(spm.Stock(catch, spm.Index(times, np.ones(len(times)))))
    assert list(peels) == [1, 2, 3, 4, 5]
    for years, rows in peels.items():
        assert rows.catch.tolist() == [True] * seasons * (20 - years) + [False] * seasons * years
        assert rows.indices[0].tolist() == [True] * (len(times) - years) + [False] * years


def test_a_survey_that_stopped_keeps_what_was_known():
    years = np.arange(2000, 2020)
    stopped = spm.Index(years[:-3] + 0.5, np.ones(17))
    peels = kept(spm.Stock(spm.Catch(years, np.ones(20)), [spm.Index(years, np.ones(20)), stopped]))
    assert [int((~rows.indices[1]).sum()) for rows in peels.values()] == [0, 0, 0, 1, 2]


@given(point=st.integers(0, 15), shift=st.floats(-0.031, 0.031))
@example(point=3, shift=0.0125)
@settings(max_examples=5)
def test_a_timing_that_gives_the_same_fit_gives_the_same_peels_and_verdict(point, shift):
    on_grid, beside = (
        diagnostics.check(spm.fit(survey_at("peels-late-survey", timing)), restarts=2)
        for timing in (point / 16, abs(point / 16 + shift))
    )
    assert beside.fit.objective == pytest.approx(on_grid.fit.objective, abs=1e-6)
    assert beside.retrospective.table()["objective"].tolist() == pytest.approx(
        on_grid.retrospective.table()["objective"].tolist(), abs=1e-5
    )
    assert beside.retrospective.rho == pytest.approx(on_grid.retrospective.rho, abs=1e-4)
    assert [c.verdict for c in beside.criteria] == [c.verdict for c in on_grid.criteria]


def test_a_closed_fishery_has_a_rho_and_a_verdict():
    stock = spm.read_stock(FAULTS / "closure-read-as-gap" / "closed.csv", indices={"index": 0.5})
    checked = diagnostics.check(spm.fit(stock), restarts=1)
    assert np.isfinite(list(checked.retrospective.rho.values())).all()
    assert [peel.fit.stock.end for peel in checked.retrospective.peels] == [*range(2024, 2019, -1)]
    assert checked.criteria[5].values["span_FFmsy"] > 1
