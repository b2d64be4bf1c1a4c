"""The forecast by age and season."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import DATA, invoke

import hcr
from spm import InputError

BIOLOGY = {
    "natural_mortality": [[0.5, 0.4, 0.3], [0.3, 0.2, 0.2]],
    "stock_weight": [5, 8, 11],
    "maturity": [0, 0.5, 1],
    "catch_weight": [[5, 8, 11], [6, 10, 13]],
}
STOCK = hcr.Cohorts(
    year=2025,
    numbers=[900, 400, 100],
    exploitation=[[0.0, 0.3, 0.5], [0.1, 0.4, 0.8]],
    biology=hcr.Biology(**BIOLOGY),
)


def test_the_forecast_is_the_integral_of_the_rates():
    numbers, catch = np.array(STOCK.numbers), 0
    for season in range(2):
        f = 0.6 * np.array(STOCK.exploitation[season])  # whose Fbar is 1
        total, weight = f + BIOLOGY["natural_mortality"][season], BIOLOGY["catch_weight"][season]
        *numbers, catch = solve_ivp(
            lambda _, x, z=total, rate=f * weight: [*(-z * x[:3]), rate @ x[:3]],
            (0, 1),
            [*numbers, catch],
            rtol=1e-11,
        ).y[:, -1]
    advice = hcr.escapement_advice(STOCK, b_escapement=100, f_cap=0.6)
    assert advice.catch == pytest.approx(catch, rel=1e-7)
    assert advice.next_ssb == pytest.approx(np.dot(numbers, [4, 11, 11]), rel=1e-7)


@given(b_escapement=st.floats(100, 6000), f_cap=st.floats(0.05, 20), scale=st.floats(0.01, 100))
def test_it_leaves_bescapement_unless_it_is_at_a_bound(b_escapement, f_cap, scale):
    rescaled = STOCK.replace(exploitation=scale * np.array(STOCK.exploitation))
    advice, same = (
        hcr.escapement_advice(x, b_escapement=b_escapement, f_cap=f_cap) for x in (STOCK, rescaled)
    )
    assert same.catch == pytest.approx(advice.catch, abs=1e-8)
    if advice.cap_applied:
        assert (advice.f, advice.next_ssb > b_escapement) == (f_cap, True)
    elif advice.f:
        assert advice.next_ssb == pytest.approx(b_escapement, rel=1e-9)
    else:
        assert (advice.catch, advice.next_ssb <= b_escapement) == (0, True)


def test_the_recruits_are_the_geometric_mean_of_ten_years_that_end_two_before():
    recruits = {year: 2.0 ** (year - 2010) for year in range(2010, 2025)}
    found = hcr.escapement_advice(STOCK.replace(recruits=recruits), b_escapement=2000, f_cap=9)
    same = STOCK.replace(numbers=[2**8.5, 400, 100])
    assert found.catch == pytest.approx(
        hcr.escapement_advice(same, b_escapement=2000, f_cap=9).catch
    )
    assert "geometric mean of 2014 to 2023" in found.notes[0]


def by_year():
    rows = [
        [
            year,
            season + 1,
            age,
            factor * m,
            BIOLOGY["stock_weight"][age],
            w,
            BIOLOGY["maturity"][age],
        ]
        for year, factor in ((2022, 0.5), (2023, 1.0), (2024, 1.5))
        for season in range(2)
        for age, (m, w) in enumerate(
            zip(BIOLOGY["natural_mortality"][season], BIOLOGY["catch_weight"][season], strict=True)
        )
    ]
    columns = ["year", "season", "age", "M", "stock_weight", "catch_weight", "maturity"]
    return pd.DataFrame(rows, columns=columns)


def test_biology_is_read_in_any_order_and_averaged(tmp_path):
    by_year().sample(frac=1, random_state=0).to_csv(
        tmp_path / "b.csv", index=False, sep=";", decimal=","
    )
    found = hcr.read_biology(tmp_path / "b.csv")
    assert found == hcr.read_biology(by_year())
    assert hcr.read_biology(by_year(), (2023, 2023)) == {2023: STOCK.biology}
    mean, plain = (
        hcr.escapement_advice(x, b_escapement=2000, f_cap=9)
        for x in (STOCK.replace(biology=found), STOCK)
    )
    assert mean.catch == pytest.approx(plain.catch)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (by_year().drop(index=7), "In 2023: Season 1 has age 1 in 0 rows"),
        (by_year().assign(M=-0.1), "In 2022: Each value of natural_mortality must be above 0"),
        (by_year().rename(columns={"maturity": "matuirty"}), "Did you mean 'maturity'"),
        (by_year().replace({"age": {2: 3}}), "with none left out"),
    ],
)
def test_a_faulty_table_of_biology_is_refused(table, words):
    with pytest.raises(InputError, match=words):
        hcr.read_biology(table)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"exploitation": [[0.2, 0, 0], [0, 0, 0]]}, "exploitation is 0 in every season"),
        ({"exploitation": [0.1, 0.2, 0.3]}, "has 1 rows. Give one for each of the 2 seasons"),
        ({"numbers": [1, 2]}, "numbers has 2 ages, but the stock has 3"),
        ({"numbers": [1, -2, 3]}, "Each value of numbers must be at least 0"),
        ({"fbar_ages": (1, 3)}, "The last of fbar_ages must be at most 2"),
        ({"recruits": {2023: 5}}, "there are none for 2014 to 2022"),
    ],
)
def test_an_impossible_stock_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        STOCK.replace(**changes)


def test_the_command_writes_a_report_and_names_the_table_of_a_fault(tmp_path):
    text = (DATA / "rules" / "escapement.toml").read_text()
    (path := tmp_path / "stock.toml").write_text(text.replace("Sprat-like", "<b>"))
    assert invoke("escapement", path, "--out", tmp_path / "report").exit_code == 0
    results = json.loads((tmp_path / "report" / "results.json").read_text())
    assert (results["f"], results["scenarios"][0]["catch"]) == (0.69, results["advice"])
    assert "&lt;b&gt; stock" in (tmp_path / "report" / "report.html").read_text()
    path.write_text(text.replace("[0.40, 0.36,", "[-0.40, 0.36,"))
    done = invoke("escapement", path, "--json")
    assert done.exit_code == 2
    assert "stock.toml, [cohorts.biology]: Each value of natural_mortality must" in done.stderr
