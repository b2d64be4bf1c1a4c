"""Priors from resilience, taxon, earlier fishing and a life history."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import DATA

import assessment
import spm
from assessment._command import options

MEDIUM = spm.r_from_resilience("Medium")


def typed(*priors, base=None):
    return options.model(base or spm.Model(), priors, None, None, None, False)


@given(
    st.lists(st.tuples(st.floats(0.05, 0.5), st.floats(2, 9)), min_size=2, max_size=12),
    st.booleans(),
)
def test_r_is_the_log_of_the_leslie_matrixs_leading_eigenvalue(ages, plus_group):
    mortality, recruits = np.array(ages).T
    leslie = np.diag(np.exp(-mortality[:-1]), -1)
    leslie[0], leslie[-1, -1] = recruits, np.exp(-mortality[-1]) * plus_group
    prior = spm.r_from_life_history(mortality, recruits, plus_group=plus_group, sd=0.3)
    assert np.exp(prior.median) == pytest.approx(abs(np.linalg.eigvals(leslie)).max())


def test_the_sd_from_draws_is_near_that_of_the_delta_method():
    prior = spm.r_from_life_history(0.2, [0, 0, 4], cv=0.05)
    assert prior.sd == pytest.approx(0.05 * np.hypot(1, 0.4) / (np.log(4) - 0.4), rel=0.05)


def test_the_gamma_has_the_taxons_mode_and_90th_percentile_and_turns_the_normal_off():
    prior = spm.n_from_taxon("gadiformes", gamma=True)
    assert (prior.shape - 1) / prior.rate == pytest.approx(np.log(1.729))
    upper = stats.gamma(prior.shape, scale=1 / prior.rate).ppf(0.9)
    assert np.exp(upper) == pytest.approx(1.729 + 1.28155 * 0.937, rel=1e-5)
    assert spm.Model(priors={"n": prior}).priors == {"n": None, "ngamma": prior}


@pytest.mark.parametrize("n", [2, 1.2])
def test_at_a_fixed_n_a_schaefer_r_is_a_plain_prior_with_the_same_fmsy(albacore, n, tmp_path):
    plain = spm.Model(fixed={"n": n}, priors={"r": spm.LogNormal(0.4 * n / 2, MEDIUM.sd)})
    ready = plain.replace(priors={"r": MEDIUM})
    assert spm.fit(albacore, ready).objective == pytest.approx(spm.fit(albacore, plain).objective)
    spm.export_spict(albacore, tmp_path / "inp.json", ready)
    exported = spm.read_input(tmp_path / "inp.json").model.priors["r"]
    assert exported.median == pytest.approx(0.4 * n / 2)


def test_with_n_free_it_holds_twice_fmsy_and_its_source_is_saved_and_reported(albacore, tmp_path):
    model = spm.Model(priors={"r": spm.r_from_range(0.499, 0.501)})
    result = assessment.assess(albacore, model, restarts=1, peels=1, scenarios=[])
    assert result.fit.estimates["Fmsy_deterministic"].estimate == pytest.approx(0.25, rel=1e-3)
    spm.save(result.fit, tmp_path / "fit.spm")
    assert "0.499 to 0.501" in spm.load(tmp_path / "fit.spm").priors().loc["rc", "source"]
    from assessment._report import page

    assert "0.499 to 0.501" in page.page(result, {})


def test_the_command_toml_and_python_give_the_same_priors(tmp_path):
    (tmp_path / "life.toml").write_text(
        life := "natural_mortality = 0.2\nrecruits_per_female = [0, 0, 4]\nsd = 0.3"
    )
    ways = [
        ("r=resilience:very-low", 'r.resilience = "very low"', spm.r_from_resilience("very low")),
        ("r=range:0.1,0.4", "r.range = [0.1, 0.4]", spm.r_from_range(0.1, 0.4)),
        ("n=taxon:other", 'n.taxon = "Other"', spm.n_from_taxon("Other")),
        (
            "n=taxon-gamma:pooled",
            'n = { taxon = "Pooled", gamma = true }',
            spm.n_from_taxon(gamma=True),
        ),
        ("bkfrac=fishing:heavy", 'bkfrac.fishing = "heavy"', spm.LogNormal(0.2, 0.5)),
        (
            "K=mean:100,0.5",
            "K = { mean = 100, sd = 0.5 }",
            spm.LogNormal(100 * math.exp(-0.125), 0.5),
        ),
        (
            f"r=life_history:{tmp_path / 'life.toml'}",
            f"[priors.r.life_history]\n{life}",
            spm.r_from_life_history(0.2, [0, 0, 4], sd=0.3),
        ),
    ]
    for option, line, prior in ways:
        (tmp_path / "a.toml").write_text(
            f"data.files = [{str(DATA / 'albacore.csv')!r}]\n[priors]\n{line}"
        )
        model = spm.Model(priors={option.partition("=")[0]: prior})
        assert typed(option) == assessment.read_config(tmp_path / "a.toml").read().model == model


def test_a_later_prior_replaces_a_ready_made_one():
    base = typed("r=resilience:low", "n=taxon-gamma:other")
    assert typed("r=0.3,0.2", "n=2,1", base=base) == typed("r=0.3,0.2", "n=2,1")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: spm.r_from_resilience("meduim"), "Did you mean 'medium'"),
        (lambda: spm.r_from_range(0.4, 0.1), "above 0.4"),
        (lambda: spm.n_from_taxon("Clupeiformes", gamma=True), "only n above 1"),
        (lambda: spm.r_from_life_history(0.9, [0, 0, 4], sd=0.3), "does not replace herself"),
        (lambda: spm.r_from_life_history([0.2, 0.2], [0, 0, 4], sd=0.3), "one for each age"),
        (lambda: spm.r_from_life_history(0.2, [0, 0, 4]), "log sd"),
        (lambda: spm.r_from_life_history(0.2, steepness=0.7, sd=0.3), "weight and maturity"),
        (lambda: spm.Model(priors={"r": MEDIUM}, regimes=[1980]), "one productivity"),
        (lambda: typed("K=resilience:low"), "not on K"),
    ],
)
def test_an_impossible_one_is_refused(make, message):
    with pytest.raises(spm.InputError, match=message):
        make()
