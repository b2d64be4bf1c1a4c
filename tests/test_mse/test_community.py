"""Several stocks that eat one another."""

import functools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from loop_support import run, share_of_index, simulation
from support import DATA, invoke

import mse
from assessment._config import simulation as config
from spm import InputError, ResultError

FILE = DATA / "mse" / "community.toml"


@functools.cache
def model():
    return config.read(FILE).simulation(False).model


def small(**changes):
    return mse.Simulation(model().replace(**changes), replicates=8, years=10)


def dense_year(community, numbers, f):
    """A year of the model as it is written down, with a loop over every pair of species."""
    species, dt = list(community.species.values()), 0.1
    edges = np.linspace(0, 1.01 * max(one.linf for one in species), 33)
    length = [
        (edges[:-1] + np.minimum(edges[1:], x.linf))[: len(n)] / 2
        for x, n in zip(species, numbers, strict=True)
    ]
    weight = [x.weight_a * size**x.weight_b for x, size in zip(species, length, strict=True)]
    numbers, catch = [n.copy() for n in numbers], np.zeros(len(species))
    for one, n, size, w in zip(species, numbers, length, weight, strict=True):
        mature = np.append((1 + np.tanh(5 * (size[:-1] - one.lmat))) / 2, 1)
        ssb = n @ (w * np.where(mature < 1e-5, 0, mature))
        n[0] += 1e6 * min(one.recruit_slope * ssb / 1e9, one.most_recruits)
    for _ in range(10):
        eaten = [np.zeros(len(n)) for n in numbers]
        for i, (name, one) in enumerate(community.species.items()):
            diet = [community.diet.get(name, {}).get(prey, 0) for prey in community.species]
            for j in range(1, len(numbers[i])) if any(diet) else ():
                liked = [
                    d * np.exp(-((np.log10(w / weight[i][j]) + 2.25) ** 2))
                    for d, w in zip(diet, weight, strict=True)
                ]
                liked = [u / sum(map(sum, liked)) for u in liked]
                food = sum(u @ (n * w) for u, n, w in zip(liked, numbers, weight, strict=True))
                later = one.linf - (one.linf - length[i][j]) * np.exp(-one.k * dt)
                efficiency = 0.5 * (1 - (length[i][j] / one.linf) ** (0.11 * one.weight_b))
                ration = (one.weight_a * later**one.weight_b - weight[i][j]) / efficiency
                for m2, u in zip(eaten, liked, strict=True):
                    m2 += ration * numbers[i][j] * u / (food + 1e6 * community.other_food)
        for i, (one, n) in enumerate(zip(species, numbers, strict=True)):
            selected = 1 / (1 + np.exp(-one.selectivity_slope * (edges[1:] - one.selectivity_l50)))
            fishing = f[i] * dt * (selected / selected.max())[: len(n)]
            old = np.arange(1, len(n) + 1) >= int(0.75 * len(n))
            z = fishing + 0.8 * dt * old + eaten[i] + 1e-5
            catch[i] += (n * fishing / z * -np.expm1(-z)) @ weight[i] / 1e6
            n *= np.exp(-z)
            to_go = one.linf - edges[: len(n)]
            moved = n[:-1] * one.k * dt / np.log(to_go[:-1] / to_go[1:])
            n += np.append(0, moved) - np.append(moved, 0)
    return catch


def test_a_year_is_that_of_the_dense_model():
    community = model().community
    numbers = [community._unfished[0][row > 0] for row in community._web.member[:5]]
    wanted = dense_year(community, numbers, list(model().f.values()))
    np.testing.assert_allclose(community.project(model().f, years=1)["catch"], wanted, rtol=1e-10)


def test_the_order_of_the_species_changes_nothing():
    community = model().community
    turned = community.replace(species=dict(reversed(community.species.items())))
    assert turned.unfished == pytest.approx(community.unfished, rel=1e-10)


def test_fishing_the_predator_frees_its_prey_only_if_it_is_eaten():
    for other_food, least, most in ((2e5, 1.2, 9), (1e20, 1 - 1e-9, 1 + 1e-9)):
        community = model().community.replace(other_food=other_food)
        f = dict.fromkeys(community.species, 0) | {"Cod": 0.6}
        assert (
            least
            < community.project(f)["ssb"]["Herring"] / community.project(0)["ssb"]["Herring"]
            < most
        )


def test_at_the_nash_equilibrium_no_fleet_gains_by_moving_alone():
    community = model().community
    found = community.nash(model().f, tolerance=0.002)
    for name in community.species:
        for factor in (0.95, 1.05):
            moved = found["f"].to_dict() | {name: factor * found["f"][name]}
            assert community.project(moved, years=20)["catch"][name] < found["catch"][name]


@pytest.mark.slow
def test_fleets_that_never_settle_are_reported():
    with pytest.raises(ResultError, match="There may be no equilibrium"):
        model().community.replace(other_food=2e4).nash(model().f)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=9))
def test_the_communitys_risk_lies_between_the_mean_and_the_worst(risks):
    found = mse.community_risk(risks)
    assert np.mean(risks) - 1e-12 <= found <= max(risks) + 1e-12
    assert found == pytest.approx(mse.community_risk(risks[::-1]))


def test_the_rule_reads_the_ssb_of_two_years_before_and_leaves_the_others_alone():
    found = run(small(), mse.CommunityRule({"Cod": 0.9}, trigger=0.5, biomass_sd=0)).stocks
    trigger = 0.5 * model().community.unfished["Cod"]
    wanted = 0.9 * np.minimum(1, found["Cod"].series("ssb")[:, :-2] / trigger)
    np.testing.assert_allclose(found["Cod"].series("f")[:, 2:], wanted)
    assert (found["Plaice"].series("f") == 0.25).all()


def test_the_rules_estimate_is_unbiased_with_its_autocorrelation():
    setting = mse.Simulation(model(), replicates=256, years=30)
    cod = run(setting, mse.CommunityRule(1.0, trigger=2, biomass_sd=0.3)).stocks["Cod"]
    errors = (
        cod.series("f")[:, 2:] * 2 * model().community.unfished["Cod"] / cod.series("ssb")[:, :-2]
    )
    assert errors.mean() == pytest.approx(1, abs=0.03)
    logs = np.log(errors)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(
        0.8, abs=0.03
    )


def test_the_two_loops_agree_at_the_true_fmsy():
    one, other = (run(small(), rule) for rule in (mse.TrueFmsy(), mse.CommunityRule("fmsy")))
    for name in model().community.species:
        np.testing.assert_allclose(one.stocks[name].series("ssb"), other.stocks[name].series("ssb"))


def test_each_stock_gets_its_own_advice_and_its_fleet_takes_it():
    def by_hand(data):
        trend = data.index[-1] / data.index[-3:-1].mean()
        return data.previous_advice * np.clip(trend, 0.2, 1.8)

    rule, own = mse.Empirical("1over2", b_weight=0), mse.Custom(share_of_index, share=0.2)
    ours, theirs = (run(small(), mse.ByStock({"Cod": x}, own)) for x in (rule, by_hand))
    for name in model().managed:
        stock = ours.stocks[name]
        np.testing.assert_allclose(stock.series("advice"), theirs.stocks[name].series("advice"))
        np.testing.assert_allclose(stock.series("catch"), stock.series("advice"), rtol=1e-7)
    herring = ours.stocks["Herring"]
    np.testing.assert_allclose(
        herring.series("advice")[:, 2:], 0.2 * herring.series("index")[:, :-2]
    )


def test_an_exact_shortcut_fishes_at_fmsy():
    exact = mse.Shortcut("fmsy", biomass_sd=0, catch_sd=0)
    cod = run(small(managed=["Cod"], recruitment_sd=0), exact).stocks["Cod"]
    np.testing.assert_allclose(cod.series("f_over_fmsy"), 1, rtol=1e-6)


def test_a_refit_manages_the_stocks_and_resumes(tmp_path):
    setting, rule = small().replace(replicates=3, years=4), mse.Refit(fallbacks=mse.FALLBACKS)
    first, again = (mse.evaluate(setting, {"it": rule}, checkpoint=tmp_path / "c") for _ in "12")
    in_twos = mse.evaluate(setting, {"it": rule}, chunk_size=2)
    assert first.to_dict() == again.to_dict() == in_twos.to_dict()
    assert first["it"].failures["decisions"] == 2 * 3 * 4
    cod = first.stock("Cod")["it"]
    assert np.median(
        cod.series("estimated_biomass") / cod.series("ssb_over_bmsy")
    ) == pytest.approx(1, abs=0.5)


def test_the_totals_and_risks_are_those_of_the_stocks():
    result = mse.evaluate(small(blim_over_b0=0.25), mse.CommunityRule("fmsy", multiplier=1.2))
    row, stocks = result.table().iloc[0], result.by_stock().set_index("stock")
    managed = stocks.loc[["Herring", "Cod"]]
    assert 0 < managed["risk1"].min() < managed["risk1"].max()
    for risk in ("risk1", "risk2", "risk3"):
        assert row[risk] == pytest.approx(mse.community_risk(managed[risk]))
    assert row["community_risk"] == pytest.approx(mse.community_risk(stocks["risk1"]))
    assert row["mean_catch"] == pytest.approx(managed["mean_catch"].sum())
    prices = [one.price for one in model().community.species.values()]
    assert row["total_value"] == pytest.approx(stocks["mean_catch"] @ prices)
    assert result.stock("Cod").table()["risk1"].item() == stocks["risk1"]["Cod"]


def test_a_community_is_tuned_and_reported(tmp_path):
    assert invoke("tune", FILE, "--out", tmp_path / "out", "--quiet").exit_code == 0
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    risks = {trial["multiplier"]: trial["risk1"] for trial in results["trials"]}
    best = results["parameters"]["multiplier"]
    assert risks[best] <= 0.04 < risks[round(best + 0.01, 2)]
    assert (tmp_path / "out" / "figures" / "stocks.png").exists()


def test_what_does_not_suit_a_community_is_refused():
    for words, attempt in {
        "There is no procedure for Herring": lambda: run(
            small(), mse.ByStock({"Cod": mse.TrueFmsy()})
        ),
        "Plaice, which is not managed": lambda: run(small(), mse.CommunityRule({"Plaice": 1})),
        "needs a CommunityModel": lambda: run(simulation(), mse.CommunityRule()),
        "those of one stock": lambda: small().replace(decided_catches=[5]),
        "apart from its community": lambda: run(
            run(small(), mse.CommunityRule()).stocks["Cod"].simulation, mse.TrueFmsy()
        ),
        "Give at least 19 steps": lambda: model().community.replace(classes=160),
        "f has no value for Sandeel": lambda: model().replace(f={"Cod": 0.3}),
    }.items():
        with pytest.raises(InputError, match=words):
            attempt()


@pytest.mark.parametrize(
    ("file", "before", "after", "words"),
    [
        ("community.toml", '"Plaice", "Wh', '"Plaise", "Wh', "diet of Cod: 'Plaise'. Did you mean"),
        ("community.toml", "other_food = 200000", "", "The key 'other_food' is missing"),
        ("community_species.csv", "32,0.4", "32,-0.4", "Herring, in line 3: k must be above 0"),
        ("community_species.csv", "32,0.4", "32,", "Column 'k' is blank in line 3"),
        ("community_species.csv", "Plaice", "Total", "'Total' in line 4 is no species"),
        ("community_species.csv", "Plaice", "Cod", "'Cod' in line 4 needs a name of its own"),
        (
            "community_species.csv",
            "50,0.8,",
            "50,0.00001,",
            "Cod dies out even if it is not fished",
        ),
    ],
)
def test_an_impossible_file_gets_one_message(file, before, after, words, tmp_path):
    for name in ("community.toml", "community_species.csv"):
        text = (FILE.parent / name).read_text()
        (tmp_path / name).write_text(text.replace(before, after) if name == file else text)
    done = invoke("mse", tmp_path / "community.toml", "--out", tmp_path / "report", "--quiet")
    assert (done.exit_code, done.stderr.count("\n")) == (2, 1)
    assert words in done.stderr
