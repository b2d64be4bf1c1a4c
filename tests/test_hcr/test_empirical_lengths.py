"""Length indicators against single fish, and the expected lengths against a cohort by age."""

import numpy as np
import pytest

import hcr
from spm import InputError


def test_indicators_agree_with_a_list_of_every_fish():
    fish = np.sort(np.random.default_rng(3).gamma(20, 1.5, 2000).round())
    found = hcr.length_indicators(hcr.Lengths([2023] * 2000, fish, [1] * 2000), linf=48)
    counts = np.bincount(fish.astype(int))
    lc = np.argmax(counts >= counts.max() / 2)
    mean = fish[fish >= lc].mean()
    assert found.table().loc[2023].to_dict() == pytest.approx(
        {
            "lc": lc,
            "mean_length": mean,
            "f": mean / (0.75 * lc + 12),
            "l25": fish[499],
            "l95": fish[1899],
            "lmax5": fish[-100:].mean(),
            "pmega": (fish >= 35.2).mean(),
        }
    )


def test_lc_is_pooled_over_the_last_five_years_by_default():
    year = np.repeat(range(2017, 2024), 2)
    lengths = hcr.Lengths(year, [20, 30] * 7, [900, 1, 900, 1, *[1, 9] * 5])
    assert hcr.length_indicators(lengths).lc == 30
    assert hcr.length_indicators(lengths, lc_years=[2018, 2019]).lc == 20


def test_decimal_classes_fall_in_their_own_bin():
    lengths = hcr.Lengths([2023] * 3, [0.3, 0.6, 0.7], [1, 1, 1])
    found = hcr.length_indicators(lengths, lc_bin=0.1, mean_bin=0.1)
    assert (found.lc, found.by_year["mean_length"][0]) == pytest.approx((0.3, 1.6 / 3))


def cohort(f_over_m, lc, lmat, m_over_k, exponent):
    """Spawning biomass, and the catch by length, for Linf = 100 and k = 1 in small steps of age."""
    age = np.arange(5e-5, 25, 1e-4)
    length = 100 * (1 - np.exp(-age))
    fished = np.maximum(age + np.log(1 - lc / 100), 0)
    alive = np.exp(-m_over_k * (age + f_over_m * fished))
    return (alive * length**exponent)[length >= lmat].sum(), length, alive * (length >= lc)


@pytest.mark.parametrize("life", [(40, 70, 1.5, 3), (60, 45, 0.9, 3.2), (50, 50, 2.5, 2.8)])
def test_expected_lengths_agree_with_a_cohort_followed_by_age(life):
    lc, lmat, m_over_k, exponent = life
    found = hcr.expected_lengths(
        0.4, lc=lc, linf=100, lmat=lmat, m_over_k=m_over_k, weight_exponent=exponent
    )
    spawners, length, caught = cohort(found.f_over_m, *life)
    largest = caught.cumsum() > 0.95 * caught.sum()
    assert (
        spawners / cohort(0, *life)[0],
        np.average(length, weights=caught),
        np.average(length[largest], weights=caught[largest]),
    ) == pytest.approx((0.4, found.mean_length, found.lmax5), rel=2e-4)  # two steps of age


def test_a_ratio_that_fishing_cannot_reach_is_refused():
    with pytest.raises(InputError, match="no fishing brings"):
        hcr.expected_lengths(0.4, lc=90, linf=100, lmat=30)


def test_the_command_gives_indicators_and_expected_lengths(shell):
    found = shell("lengths l.csv --linf 50 --lmat 32 --spr 0.4 --json")
    assert found["lref"] == 0.75 * found["lc"] + 12.5
    assert found["expected"] == hcr.expected_lengths(0.4, lc=22, linf=50, lmat=32)._asdict()
    assert "Lmax5% is 44.73" in shell("lengths l.csv --linf 50 --lmat 32 --spr 0.4")
    assert "need --spr, --lmat and --linf" in shell("lengths l.csv --lmat 32", code=2)


def test_fleets_are_added_up_and_the_reader_says_so(files):
    rows = "Year,Fleet,Length (cm),N\n2023,a,20,1\n2023,b,20,2\n2023,a,22,4\n2022,a,20,0\n"
    (files / "l.csv").write_text(rows)
    lengths = hcr.read_lengths("l.csv")
    assert lengths.numbers.tolist() == [[3, 4]]
    assert [word in " ".join(lengths.notes) for word in ("added", "2022", "Fleet")] == [True] * 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,length,numbers\n2023,20,5\n2023,22,\n", "l.csv: The numbers column, line 3"),
        ("year,length,numbers\n2023,-20,5\n", "length column, line 2"),
        ("year,length,numbers\n2023,20-22,5\n", "line 2: '20-22' is not a number"),
        ("year,length,numbers\n2023,20,0\n", "Every number of fish is zero"),
        ("year,length,numbers,stock\n2023,20\n", "2 cells in line 2"),
        ("year,length,numbers\n", "no rows"),
        ("year,length,weight\n2023,20,5\n", "Name them year,length,numbers"),
        ("stock,year,length,numbers\na,2023,20,5\nb,2023,20,5\n", "one stock's"),
        ("year,length,numbers\n2022,200,5\n2023,21,5\n", "all years in one unit"),
        ("year,mean_length\n2023,20\n2023,21\n", "2023 occurs more than once"),
    ],
)
def test_a_bad_file_of_lengths_is_refused(files, shell, content, message):
    (files / "l.csv").write_text(content)
    assert message in shell("lengths l.csv", code=2)
