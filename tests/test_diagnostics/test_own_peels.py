"""Peels with their own indices, and peels that the user has fitted."""

import pandas as pd
import pytest

import assessment
import diagnostics
import spm


@pytest.fixture(scope="module")
def cut(albacore):
    """The base index, as each of three peels would have it."""
    index = pd.DataFrame({"time": albacore.indices[0].time, "value": albacore.indices[0].value})
    return pd.concat(index[:-peel].assign(peel=peel, index="index") for peel in (1, 2, 3))


def test_the_base_index_in_any_scale_and_fits_of_ones_own_give_the_usual_rho(albacore_fit, cut):
    usual = diagnostics.retrospective(albacore_fit, 3).rho
    scaled = cut.assign(value=cut["value"] / (10 * cut["peel"]), index=1)
    own = diagnostics.retrospective(albacore_fit, 3, peel_indices=scaled)
    fits = [spm.fit(spm.shorten(albacore_fit.stock, end=1990 - k)) for k in (3, 1, 2)]
    given = diagnostics.Retrospective.from_fits(albacore_fit, fits)
    assert own.rho == pytest.approx(usual, abs=1e-3)
    assert given.rho == pytest.approx(usual, abs=1e-3)
    checked = diagnostics.check(albacore_fit, retrospective=given, restarts=1)
    assert "fits that were given" in checked.criteria[3].evidence
    assert assessment.plots.retrospective(given).axes


def test_a_peel_is_the_fit_to_its_own_index(albacore, cut, tmp_path):
    revised = cut.assign(value=cut["value"] * (1 + (cut["time"] > 1983) * 0.2), sd_factor=1.0)
    revised.to_csv(tmp_path / "peels.csv", index=False)
    result = assessment.assess(albacore, peels=3, restarts=1, peel_indices=tmp_path / "peels.csv")
    second = revised[revised["peel"] == 2]
    alone = spm.fit(
        spm.Stock.from_arrays(second["time"], albacore.catch.value[:-2], second["value"])
    )
    assert result.acceptance.retrospective.peels[1].objective == pytest.approx(alone.objective)
    assert result.to_dict()["settings"]["peel_indices"]["peel"][0] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[table["peel"] != 2], "no rows for peel 2"),
        (lambda table: pd.concat([table, table[:5].assign(peel=4)]), "have a peel 4"),
        (lambda table: table.assign(time=table["time"] + 1), "past the end"),
        (lambda table: table.assign(index="indx"), "Did you mean 'index'"),
        (lambda table: table.drop(columns="value"), "no column 'value'"),
        (lambda table: table.assign(cv=0.2), "Unknown column"),
    ],
)
def test_a_table_that_does_not_fit_the_peels_is_refused(albacore_fit, cut, change, message):
    with pytest.raises(spm.InputError, match=message):
        diagnostics.retrospective(albacore_fit, 3, peel_indices=change(cut))
