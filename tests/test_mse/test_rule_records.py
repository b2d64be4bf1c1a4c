"""A rule is its record: advice, the table and the closed loop know nothing else of it."""

import numpy as np
import pytest
from loop_support import run, simulation

import hcr
import mse
import spm
from hcr._empirical import rules, settings
from hcr._engine import empirical


def half_the_trend(index, catch, tuning):
    steps = empirical.two_over_three(index, catch, catch, tuning)
    return steps._replace(advice=catch * (1 + steps.r) / 2)


@pytest.fixture
def added(monkeypatch):
    monkeypatch.setenv("SPM_CACHE_DIR", "")  # the cache's key does not cover this file
    record = rules.Rule(function=half_the_trend, index="trend", terms=("A", "r"), capped=False)
    monkeypatch.setitem(rules.RULES, "half", record)


def test_a_new_record_gives_advice_and_a_table(added):
    history = hcr.History(range(2019, 2024), [1, 1, 1, 2, 2], catch=[10] * 5)
    advice = hcr.empirical_advice("half", history)
    assert advice.catch == pytest.approx(15)
    assert "Index B (2019 to 2021)" in advice.table().index
    with pytest.raises(spm.InputError, match="no effect on the half rule"):
        hcr.empirical_advice("half", history, trigger=1)


def test_a_new_record_runs_in_the_closed_loop(added):
    found = run(simulation(observation=mse.Observation(lag=1)), mse.Empirical("half"))
    index, advice = found.series("index"), found.series("advice")
    trend = index[:, 6:8].mean(1) / index[:, 3:6].mean(1)
    np.testing.assert_allclose(advice[:, 8], advice[:, 7] * (1 + trend) / 2)


def test_every_setting_belongs_to_a_rule_and_every_rule_has_known_settings():
    assert set().union(*(rule.settings for rule in rules.RULES.values())) == set(settings.SETTINGS)
