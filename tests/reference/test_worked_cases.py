"""The worked cases of cat3advice, and the sprat report's table."""

import json
from pathlib import Path

import pandas as pd
import pytest

import hcr
from spm import InputError

CASES = sorted((Path(__file__).resolve().parents[3] / "shared" / "rules").glob("*.json"))
SETTINGS = {
    "Lc_pool_years": "lc_years",
    "Lc_average_years": "lc_years",
    "Lmean_bin": "mean_bin",
    "reference_catch_mean_years": "mean_catch_years",
    "index_mean_years": "recent_years",
    "HR_years": "reference_years",
    "HR_multiplier": "harvest_rate_multiplier",
    "w": "trigger_buffer",
    "m": "multiplier",
    "discard_rate_pct": "discard_percent",
    "discard_survival_pct": "discard_survival_percent",
}
COMPONENTS = {
    "A": "reference_catch",
    "I": "index_now",
    "I_for_b": "index_now",
    "Itrigger": "trigger",
    "Lmean": "mean_length",
    "HR_target": "harvest_rate",
    "HR_target_years": "reference_years",
    "index_mean_recent": "index_recent",
    "index_mean_before": "index_earlier",
    "m": "multiplier",
}
REFUSALS = {"rfb": "k is 0.32", "chr": "has no target"}


def advise(case):
    given = dict(case["inputs"])
    table = pd.DataFrame(given.pop("index"))
    if "catches" in given:
        catches = pd.DataFrame(given.pop("catches")).set_index("year").dropna(how="all")
        table = table.merge(catches.reset_index(), how="outer")
    lengths = given.pop("lengths", None) or given.pop("mean_lengths", None)
    given |= given.pop("options")
    if "Lc_average_years" in given:
        given["lc_method"] = "average"
    if "include_Lc" in given:
        given["exclude_lc"] = not given.pop("include_Lc")
    return hcr.empirical_advice(
        case["rule"],
        hcr.read_history(table),
        lengths and hcr.read_lengths(pd.DataFrame(lengths)),
        **{SETTINGS.get(name, name.lower()): value for name, value in given.items()},
    )


def answer(advice, key):
    parts = advice.components
    if key == "HR_by_year":
        rates = advice._by_year()["harvest_rate"].dropna()
        return {"year": list(rates.index), "HR": list(rates)}
    if key.endswith("_by_year"):
        columns = advice.indicators.by_year
        names = {"Lc": "lc"} if key == "Lc_by_year" else {"Lmean": "mean_length", "f": "f"}
        return {name: list(columns[own]) for name, own in (names | {"year": "year"}).items()}
    if key == "r_capped":
        return advice.catch / parts["reference_catch"] / parts["b"]
    results = {
        "advice": advice.catch,
        "advice_uncapped": advice.uncapped,
        "cap_applied": advice.cap_applied,
        "advice_landings": advice.catch if advice.landings is None else advice.landings,
        "advice_discards": advice.discards,
        "advice_dead": advice.dead_catch,
        "advice_discards_dead": advice.dead_discards,
        "change_pct": advice.change_percent,
    }
    return results[key] if key in results else parts[COMPONENTS.get(key, key.lower())]


@pytest.mark.skipif(not CASES, reason="the worked cases, ../shared/rules, are not here")
@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_every_value_of_a_worked_case(path):
    case = json.loads(path.read_text())
    if case["expected"].get("error"):
        with pytest.raises(InputError, match=REFUSALS[case["rule"]]):
            advise(case)
        return
    advice = advise(case)
    for key, expected in case["expected"].items():
        found = answer(advice, key)
        for name, value in expected.items() if isinstance(expected, dict) else [(None, expected)]:
            own = found if name is None else found[name]
            assert own == pytest.approx(value, rel=1e-12, abs=1e-12), (key, name)
    assert json.loads(json.dumps(advice.to_dict(), allow_nan=False))["advice"] == advice.catch
    assert advice.table().index.is_unique


def test_table_2_3_of_the_sprat_report():
    """ICES (2018), WKspratMSE: the PELTIC survey of Channel sprat, and a 20% harvest rate."""
    biomass = [70007, 82728, 64665, 9795, 32830, 17561]
    advised = ["14001", "16546", "12933", "1959", "6566", "3512"]
    for size, expected in enumerate(advised, 1):
        history = hcr.History(range(2013, 2013 + size), biomass[:size])
        advice = hcr.empirical_advice("chr_short", history, harvest_rate=0.2)
        assert advice.table().loc[f"Advised catch in {2013 + size}", "value"] == expected
