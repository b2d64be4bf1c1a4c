"""Files as assessors saved them, against the input lists that they made from them."""

import json

import numpy as np
import pytest
from support import SHARED, needs_shared
from writing import observed

import spm

pytestmark = needs_shared
SWORDFISH = ["CatchSWO_SA.csv", "cpueSWO_SA.csv", "seSWO_SA.csv"]
ANCHOVETA = ["quarCatch.csv", "indiceSSB.csv"]


def read(files, **options):
    return spm.read_stock([SHARED / "files" / name for name in np.atleast_1d(files)], **options)


def case(name):
    return spm.read_input(next(SHARED.glob(f"cases/*/{name}/inp.json"))).stock


@pytest.mark.parametrize(
    ("name", "files", "options"),
    [
        ("rjh-9a", "rjh.27.9a_input.csv", {"indices": {"LPUE": 0.5}}),
        (
            "rjn-9a",
            ["rjn.27.9a_landings.csv", "ARSA_indices.csv"],
            {"indices": {"Q1_B_kg": 0.25, "Q4_B_kg": 11 / 12}, "years": (2001, 2022)},
        ),
        ("loligo-8abd", "squid_SPICT_WGCEPH20.txt", {}),
        ("sardina-austral", "Data_SAus_XI_2021.txt", {}),
        ("swo-south-atlantic", SWORDFISH[:2], {}),
        ("swo-south-atlantic", SWORDFISH, {}),
    ],
)
def test_a_file_matches_its_case(name, files, options):
    ours, theirs = read(files, **options), case(name)
    series = ([*stock._totals, *stock.indices] for stock in (ours, theirs))
    for own, other in zip(*series, strict=True):
        np.testing.assert_allclose(observed(own), observed(other), rtol=1e-12)
    np.testing.assert_array_equal(ours.catch.duration, 1)


def test_every_file_is_read_by_the_names_of_its_columns():
    listed = {own["file"]: own for own in json.loads((SHARED / "files/index.json").read_text())}
    more = {
        "pulpo_catch_cpue.txt": {"where": {"Zone_Ices": "Ices_9.a"}},
        "quarCatch.csv": {"time": ["calDate", "Date"], "series": ["Source", "Season"]},
    }
    sets = [["rjn.27.9a_landings.csv", "ARSA_indices.csv"], ANCHOVETA, SWORDFISH]
    sets += [[name] for name in listed.keys() - {name for some in sets for name in some}]
    for files in sets:
        indices = [name for file in files for name in listed[file]["index"]]
        stock = read(
            files, catch=listed[files[0]]["catch"], indices=indices, **more.get(files[0], {})
        )
        if "(" not in (time := listed[files[0]]["year"]):
            named = read(
                files,
                catch=listed[files[0]]["catch"],
                indices=indices,
                **{"time": time} | more.get(files[0], {}),
            )
            assert named.table().equals(stock.table())
        expected = {"quarCatch.csv": 5, "demo.xlsx": 2}.get(files[0], len(indices))
        assert len(stock.indices) == expected


def test_octopus_is_one_of_two_stocks_and_its_case_is_in_thousands():
    with pytest.raises(spm.InputError, match=r"--where 'Zone_Ices=Ices_8.c'"):
        read("pulpo_catch_cpue.txt")
    ours, theirs = read("pulpo_catch_cpue.txt", where={"Zone_Ices": "Ices_8.c"}), case("octopus-8c")
    assert observed(ours.catch) == observed(theirs.catch)
    np.testing.assert_allclose(ours.indices[0].value / 1000, theirs.indices[0].value)


def test_cod_has_a_column_of_times_for_each_index():
    ours, theirs = read("Cod.6a.Data.csv"), case("cod-6a")
    for own, other in zip(ours.indices[1:], theirs.indices[1:], strict=True):
        np.testing.assert_allclose(observed(own), observed(other))
    np.testing.assert_allclose(ours.catch.value[7:33] / 1000, theirs.catch.value)


def test_hake_is_quarterly_and_its_case_rescales_the_indices():
    ours = read(
        "spict_data_seasonal_catch.csv", indices=["evhoe", "porcupine", "irigfs", "resgasc"]
    )
    theirs = case("hke-north-quarterly")
    np.testing.assert_allclose(observed(ours.catch), observed(theirs.catch))
    np.testing.assert_array_equal(ours.catch.duration, 0.25)
    for own, other in zip(ours.indices, theirs.indices, strict=True):
        assert observed(own)[0] == observed(other)[0]


def test_anchoveta_has_a_long_table_of_surveys():
    with pytest.raises(spm.InputError, match=r"'Source'.*'Season'.*--series"):
        read(ANCHOVETA, time="calDate")
    ours, theirs = (
        read(ANCHOVETA, time="calDate", indices="SSB", series=["Source", "Season"]),
        case("anchoveta-peru"),
    )
    np.testing.assert_allclose(ours.catch.value / 1e6, theirs.catch.value)
    np.testing.assert_array_equal(ours.catch.time, theirs.catch.time)
    assert [observed(ours.indices[i]) for i in (0, 3, 4)] == [
        observed(theirs.indices[i]) for i in (0, 2, 3)
    ]


def test_norway_lobster_has_effort_and_its_case_starts_the_survey_later():
    assert [i.name for i in read("nepFU2627_SPICT.csv").indices] == ["Index_CPUE", "Index_Survey"]
    ours = read("nepFU2627_SPICT.csv", indices={"Index_Survey": 0.83}, effort="Index_Effort")
    theirs = case("nep-fu2627")
    assert [*map(observed, ours._totals)] == [*map(observed, theirs._totals)]
    later = np.array(observed(ours.indices[0]))[:, 4:]
    np.testing.assert_allclose(later, observed(theirs.indices[0]))


def test_anchovy_marks_gaps_with_minus_one():
    ours, theirs = read("ANE_06_nonAge.csv", effort="nominal_effort"), case("ane-gsa6")
    assert observed(ours.effort) == observed(theirs.effort)
    assert ours.catch.value.tolist() == theirs.catch.value[:-1].tolist()
    assert observed(ours.indices[0])[1] == observed(theirs.indices[0])[1][:-1]
    assert (
        "Index 'index' is negative at 1945 to 2002, which is treated as not observed." in ours.notes
    )


def test_the_workbook_needs_no_option():
    stock = read("demo.xlsx")
    assert stock.catch.time[:4].tolist() == [1989, 1989.25, 1989.5, 1989.75]
    assert (stock.catch.value[3], {*stock.catch.duration}) == (111.41, {0.25})
    assert [(index.name, index.time[0], index.value[0]) for index in stock.indices] == [
        ("abundance_index_1", 2004.25, 18177.143),
        ("abundance_index_2", 1999, 24763),
    ]
