"""Each rule against arithmetic done by hand, and the faults that cat3advice 0.1.1 has."""

import math

import numpy as np
import pytest

import hcr
from hcr import History, Lengths, MeanLengths, empirical_advice
from hcr._empirical import rounding
from spm import InputError

NAN = math.nan
MEANS = MeanLengths([2020, 2021, 2023], [31, 29, 33])


def history(*index, **columns):
    return History(range(2024 - len(index), 2024), index, **columns)


def advise(rule, *index, **settings):
    return empirical_advice(rule, history(*index), **{"previous_advice": 1000} | settings)


def test_tuned_rfb_takes_its_lag_windows_weights_and_interval():
    advice = empirical_advice(
        "rfb",
        history(4, 10, 8, 6, 1),
        MEANS,
        **{"lref": 30, "previous_advice": 1000, "multiplier": 0.8, "trigger_buffer": 2},
        **{"index_lag": 1, "recent_years": 1, "earlier_years": 2, "advice_interval": 3},
        **{"r_weight": 0.5, "f_weight": 2, "b_weight": 1.5},
    )
    assert advice.catch == pytest.approx(1000 * (6 / 9) ** 0.5 * 1.1**2 * (6 / 8) ** 1.5 * 0.8)
    assert advice.years == (2025, 2026, 2027)
    assert "A × r^0.5 × f^2 × b^1.5 × m" in advice.table().index
    assert "should rest on a simulation" in advice.notes[-1]


@pytest.mark.parametrize(
    ("last", "settings", "expected"),
    [
        (11, {}, 1100 * 0.8),
        (11, {"buffer": 1}, 1100),
        (20, {}, 1200 * 0.8),
        (5, {}, 800 * 0.8),
        (5, {"buffer_before_cap": True}, 800),
        (14, {"buffer_before_cap": True}, 1400 * 0.8),
        (5, {"cap": "off", "buffer": 1}, 500),
    ],
)
def test_two_over_three(last, settings, expected):
    assert advise("2over3", 10, 10, 10, last, last, **settings).catch == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rise", "gamma", "factor"),
    [(0.1, 2, 1.3), (-0.1, 1, 0.85), (-0.1, 2, 0.985), (0, 1, 1), (-0.9, 1, 0)],
)
def test_slope_rule(rise, gamma, factor):
    index = [500, *np.exp(rise * np.arange(5))]
    advice = advise("slope", *index, k1=1.5, k2=3, gamma=gamma)
    assert advice.catch == pytest.approx(1000 * factor, abs=1e-9)


def test_the_slope_is_over_calendar_years_with_gaps_left_out():
    advice = advise("slope", 9, 3, 7, NAN, 4, 8, k1=1, k2=1)
    expected = np.polyfit([0, 1, 3, 4], np.log([3, 7, 4, 8]), 1)[0]
    assert advice.components["slope"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("biomass", "mortality", "catch", "capped"),
    [
        (150, 0, 25, False),
        (125, 0, 0, False),
        (0, 0.5, 0, False),
        (160, 0.5, 0, False),
        (1000, 0, 1000 * (1 - math.exp(-0.69)), True),
        (1000, 0.5, 1000 * 0.69 / 1.19 * (1 - math.exp(-1.19)), True),
        (125 * math.e, 0.6, 0.4 * 125 * (math.e - 1), False),
    ],
)
def test_escapement(biomass, mortality, catch, capped):
    advice = empirical_advice(
        "escapement", history(biomass), b_escapement=125, f_cap=0.69, natural_mortality=mortality
    )
    assert (advice.catch, advice.cap_applied) == (pytest.approx(catch), capped)
    assert advice.table().loc["Advised catch in 2024", "value"] == rounding.catch(catch)


def test_the_short_lived_harvest_rate_has_a_safeguard_only_on_request():
    catches = [
        empirical_advice("chr_short", history(900, 50), harvest_rate=0.2, trigger=trigger).catch
        for trigger in (None, 200)
    ]
    assert catches == pytest.approx([10, 2.5])


def test_istat_is_from_the_years_before_the_last():
    logs = np.log([80, 120, 100, 100])
    advice = advise("1over2", 80, 120, 100, 100, 15)
    istat = math.exp(logs.mean() - 1.645 * logs.std(ddof=1))
    assert advice.catch == pytest.approx(200 * 15 / istat)


@pytest.mark.parametrize(("rule", "start"), [("rb", 600), ("1over2", 750)])
def test_first_use_starts_from_the_mean_catch_and_says_so(rule, start):
    advice = empirical_advice(rule, history(5, 9, 9, 9, 9, catch=[1, 300, 600, NAN, 900]))
    assert advice.components["reference_catch"] == start
    assert any("No previous advice" in note for note in advice.notes)
    assert any("passes over 2022" in note for note in advice.notes)


def test_the_previous_advice_may_come_from_the_intermediate_years_row():
    data = History(range(2019, 2025), [5, 9, 9, 9, 9, NAN], advice=[*[NAN] * 4, 500, 800])
    advice = empirical_advice("rb", data)
    assert (advice.catch, advice.years) == (pytest.approx(560), (2025, 2026))
    with pytest.raises(InputError, match="hold advice for 2024 already"):
        empirical_advice("1over2", data)


def test_survival_without_a_split_of_the_previous_advice_uses_the_discard_rate():
    data = history(5, 9, 9, landings=[70, 70, 70], discards=[30, 30, 30])
    advice = empirical_advice(
        "chr",
        data,
        **{"reference_years": [2023], "previous_advice": 1000},
        **{"discard_percent": 30, "discard_survival_percent": 40},
    )
    assert (advice.catch, advice.dead_catch) == pytest.approx((700, 616))


class TestFaultsOfCat3advice:
    @pytest.mark.parametrize("rule", ["rfb", "rb", "chr", "1over2"])
    def test_a_supplied_trigger_is_kept(self, rule):
        own = {"lengths": MEANS, "lref": 30} if rule in ("rfb", "chr") else {}
        data = history(5, 9, 9, 9, 10.1, catch=[100] * 5)
        advice = empirical_advice(rule, data, previous_advice=100, trigger=20, **own)
        assert advice.components["b"] == pytest.approx(0.505)

    def test_a_year_with_tied_modes_counts_once(self):
        lengths = Lengths([2022] * 3 + [2023] * 3, [20, 22, 24] * 2, [9, 9, 9, 1, 1, 9])
        assert hcr.length_indicators(lengths, lc_method="average").lc == 22

    def test_the_cap_can_be_forced_on_and_off(self):
        assert advise("rb", 9, 9, 9, 9, 3, cap="always").catch == pytest.approx(700)
        assert advise("rb", 5, 8, 8, 8, 8, 8, cap="off").catch == pytest.approx(500)
        for switch in (True, "TRUE"):
            with pytest.raises(InputError, match="conditional, always, off"):
                advise("rb", 9, 9, 9, 9, 3, cap=switch)

    def test_chr_takes_a_mean_catch_and_reports_its_change_with_discards(self):
        data = history(5, 9, 9, 9, 9, catch=[1, 1, 90, 100, 110])
        advice = empirical_advice(
            "chr", data, MEANS, lref=30, mean_catch_years=3, discard_percent=20
        )
        assert (advice.catch, advice.change_percent, advice.landings) == pytest.approx(
            (70, -30, 56)
        )

    def test_falling_years_are_sorted(self):
        data = History([2023, 2022, 2021, 2020, 2019], [30, 30, 10, 10, 10])
        assert empirical_advice("rb", data, previous_advice=1).components["r"] == 3

    @pytest.mark.parametrize("rule", sorted({*hcr.EMPIRICAL_RULES} - {"catch_only", "lbi"}))
    def test_a_missing_last_value_is_refused_with_a_cure_that_works(self, rule):
        own = {
            "rfb": {"lengths": MEANS, "lref": 30},
            "chr": {"lengths": MEANS, "lref": 30},
            "rfb_2019": {"lengths": MEANS, "lref": 30},
            "catch_rule": {"lengths": MEANS, "lref": 30},
            "lbi_cpue": {"lengths": MEANS, "indicator_reference": 30, "earlier_years": 3},
            "chr_short": {"harvest_rate": 0.2},
            "slope": {"k1": 1, "k2": 1},
            "escapement": {"b_escapement": 2, "f_cap": 1, "natural_mortality": 0.1},
        }.get(rule, {})
        data = history(5, 9, 8, 9, 9, NAN, catch=[100] * 6)
        with pytest.raises(InputError, match=r"no value for 2023.*--index-lag 1"):
            empirical_advice(rule, data, **own)
        assert empirical_advice(rule, data, index_lag=1, **own).components["index_year"] == 2022

    @pytest.mark.parametrize(
        ("rule", "index"),
        [
            ("rb", [5, 6, 7]),
            ("rb", [5, 6, 7, 8]),
            ("rb", [5, NAN, 6, NAN, 7]),
            ("rb", [5, 5, 5, NAN, NAN, NAN, 6, 7]),
            ("2over3", [5, 6, 7, 8]),
            ("1over2", [5, 6]),
        ],
    )
    def test_too_few_index_years_are_refused(self, rule, index):
        with pytest.raises(InputError, match="Too few index years"):
            advise(rule, *index)

    def test_an_iloss_of_zero_is_refused(self):
        with pytest.raises(InputError, match="index in 2018, is zero"):
            advise("rb", 0, 5, 9, 9, 9, 6)
        assert advise("rb", 0, 5, 9, 9, 9, 6, iloss_year=2019).components["b"] == 6 / 7


def test_an_index_on_the_trigger_keeps_the_cap_whatever_its_unit():
    scales = np.geomspace(1e-3, 1e3, 60)
    assert any(7 * scale < 1.4 * (5 * scale) for scale in scales)
    for scale in scales:
        assert advise("rb", *scale * np.array([5, 20, 20, 20, 7, 7])).catch == pytest.approx(700)


@pytest.mark.parametrize(
    ("rule", "settings", "message"),
    [
        ("rfb", {"k": 0.32}, "below 0.32 a year, but k is 0.32. Use chr"),
        ("chr", {"k": 0.3199}, "at least 0.32"),
        ("chr", {"k": 0.45}, "below 0.45"),
        ("rb", {"k": 0.45}, "Use 1over2"),
        ("1over2", {"k": 0.4499}, "at least 0.45"),
        ("rfb", {}, "needs the lengths"),
        ("rfb", {"lengths": MEANS}, "needs a reference length"),
        ("rfb", {"lengths": MEANS, "linf": 50}, "do not show Lc"),
        ("rfb", {"lengths": MEANS, "lc": 24, "linf": 500}, "same unit"),
        ("rfb", {"lengths": MEANS, "lc": 24, "linf": 20}, "not under --linf"),
        ("rfb", {"lengths": MEANS, "lc": 30, "linf": 50}, "under Lc in 2021"),
        ("rfb", {"lengths": MEANS, "lref": 30, "mean_bin": 2}, "no effect"),
        ("rfb", {"lengths": MEANS, "lref": 30, "m_over_k": 1}, "no effect"),
        ("chr", {"lengths": MEANS, "lref": 30}, "both a catch and an index"),
        ("chr", {"harvest_rate": 1, "discard_survival_percent": 50}, "--discard-percent"),
        ("rb", {"lengths": MEANS}, "no effect"),
        ("rb", {"linf": 50}, "no effect on the rb rule"),
        ("rb", {"trigger": 5, "iloss_year": 2020}, "no effect"),
        ("rb", {"cap": "off", "cap_upper": 2}, "no effect"),
        ("rb", {"mean_catch_years": 2}, "Keep one"),
        ("rb", {"previous_advice": None}, "Give --previous-advice"),
        ("rb", {"previous_advice": NAN}, "finite"),
        ("rb", {"previous_advice": 0}, "above 0"),
        ("rb", {"cap_lower": 30}, "at most 1"),
        ("rb", {"discard_percent": 100}, "below 100"),
        ("rb", {"iloss_year": 1990}, "has no value"),
        ("rb", {"advice_year": 2020}, "Give a year from 2023"),
        ("rb", {"index_lag": 9}, "no value up to"),
        ("rb", {"multipler": 1}, "Did you mean 'multiplier'"),
        ("2over3", {"cap": "conditional"}, "has no b"),
        ("1over2", {"istat_years": [2023]}, "at least two"),
        ("slope", {"k1": 1}, "no generic value for --k2"),
        ("rbf", {}, "Unknown empirical rule"),
    ],
)
def test_what_cannot_give_sound_advice_is_refused(rule, settings, message):
    with pytest.raises(InputError, match=message):
        advise(rule, 5, 9, 9, 9, 9, **settings)


@pytest.mark.parametrize(
    ("rule", "settings", "index", "message"),
    [
        ("2over3", {}, [0, 0, 0, 5, 5], "no trend"),
        ("1over2", {}, [5, 0, 5, 5, 5], "zero in 2020, and Istat"),
        ("slope", {"k1": 1, "k2": 1}, [5, 5, 0, 5, 5], "zero in 2021, and the slope"),
        ("rb", {}, [5, 5, -99, 5, 5], "index in 2021 is -99"),
    ],
)
def test_an_index_that_breaks_the_arithmetic_is_refused(rule, settings, index, message):
    with pytest.raises(InputError, match=message):
        advise(rule, *index, **settings)


def test_ices_rounding():
    ratios = {0.7387: "0.74", 1.1019: "1.10", 0.125: "0.125", 0.245: "0.25", 0.996: "1.00"}
    ratios |= {1.996: "2.0", 0.5: "0.50", 0: "0", 19.44: "19.4", 57.19: "57", -0.0314: "-0.031"}
    assert {value: rounding.ratio(value) for value in ratios} == ratios
    assert [*map(rounding.catch, (1219.4, 1218.5, 52.458, 0.4))] == ["1219", "1219", "52", "0.40"]
    assert [*map(rounding.index, (409.4, 99.16))] == ["409", "99"]
    assert [*map(rounding.change, (-30.00000001, 5, 1e-14))] == ["-30%", "+5.0%", "0%"]
    assert [rounding.length(319.2, "mm"), rounding.length(31.92, "cm")] == ["319 mm", "31.9 cm"]
