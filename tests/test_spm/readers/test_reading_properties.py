"""Seeded tables, dressed as users dress them, against the series that they were made from."""

import json
import random
from collections import Counter

import numpy as np
import pytest
from support import invoke
from writing import written

import hcr
import spm
from assessment import read_config
from assessment._tree import sources
from spm._readers.choice import Choice

# The last headings of each kind are in none of the reader's lists.
CATCHES = ["Catch", "Catch (t)", "Total catch", "Capturas", "Fangst", "Catch of ray", "Saalis", "Y"]
INDICES = ["Index", "CPUE", "Survey", "Biomass index", "Indice", "Std CPUE", "Biomass", "Runsaus"]
DECOYS = {
    "low": [
        "{} low",
        "{}_lcl",
        "{} 2.5%",
        "{}_min",
        "{}_inf",
        "Lower",
        "{} alaraja",
        "Alaraja",
        "{}_UG",
    ],
    "high": [
        "{} high",
        "{}_ucl",
        "{} 97.5%",
        "{}_max",
        "{}_sup",
        "Upper",
        "{} ylaraja",
        "Ylaraja",
        "{}_OG",
    ],
    "error": [
        "{} SE",
        "{}_sd",
        "se{}",
        "Std. error",
        "{} virhe",
        "Virhe",
        "{} (virhe)",
        "Survey HJ",
    ],
    "cv": ["CV", "{}CV", "{}_sigma", "{} vk", "Vk"],
    "hauls": ["Hauls", "{}_n", "Survey stations", "Vedot", "Survey vedot", "Survey NH"],
    "quota": ["TAC", "Catch limit", "Cuota", "Kiintio", "Catch kiintio"],
    "fleet": ["Catch trawl", "Catch UK", "Troolit", "Bycatch"],
    "nominal": ["Nominal {}", "{} raw", "{} raaka"],
    "weather": ["SST", "NAO index", "Lampo", "Lampo index"],
}
MARKS = ["*", "^", "†", "a", " (1)", " (prelim.)", "¹", " x", "?", " ca"]
ABOVE = ["Table 4.2. Catch and index", "Source: the working group, 2024"]
BELOW = ["* Preliminary", "\nFmsy,0.3\nBlim,1200", "\n,0.2,7", "Total,99999", "\nYear,TAC\n2030,5"]


def truth(seed):
    draw = np.random.default_rng(seed)
    n = draw.integers(12, 30)
    walk = np.exp(draw.normal(0, 0.2, (2, n)).cumsum(1) + draw.normal(0, 0.15, (2, n)))
    scale = draw.choice([1.0, 20.0, 3000.0])
    return draw, np.arange(2024 - n, 2024), (900 * walk[0]).round(), (scale * walk[1]).round(3)


def decoys(draw, catch, index):
    n = len(catch)
    cv = draw.uniform(0.1, 0.3, n)
    return {
        "low": index * np.exp(-1.96 * cv),
        "high": index * np.exp(1.96 * cv),
        "error": index * cv,
        "cv": cv,
        "hauls": draw.integers(40, 60, n),
        "quota": np.repeat(draw.integers(10, 20, n) * 100, 4)[:n],
        "fleet": (catch * draw.uniform(0.3, 0.5, n)).round(),
        "nominal": index * np.linspace(1, 2, n),
        "weather": draw.normal(0, 1, n),
    }


def dressed(seed):
    """A file's text, and the years, catches and index that it holds."""
    draw, years, catch, index = truth(seed)
    pick = random.Random(seed)
    name, others = pick.choice(INDICES), decoys(draw, catch, index)
    columns = [(pick.choice(CATCHES), catch), (name, index)] + [
        (pick.choice(DECOYS[kind]).format(name), others[kind])
        for kind in pick.sample(list(DECOYS), pick.randrange(4))
    ]
    pick.shuffle(columns)
    header = ["Year", *(heading for heading, _ in columns)]
    rows = [[str(y), *(f"{own[i]:.10g}" for _, own in columns)] for i, y in enumerate(years)]
    if pick.random() < 0.4:
        mark, row = pick.choice(MARKS), pick.choice([rows[-1], rows[-1], rows[0], rows[5]])
        for place in pick.choice([[0], range(len(row)), [1]]):
            row[place] += mark
    form = pick.choice(["plain", "plain", "across", "two rows", "units"])
    table = [header, *rows]
    if form == "across":
        table = list(zip(*table, strict=True))
    elif form == "units":
        table.insert(1, ["", *(pick.choice(["t", "", "kg"]) for _ in columns)])
    elif form == "two rows":
        upper, _, lower = zip(*(heading.partition(" ") for heading in header), strict=True)
        spans = [i > 0 and upper[i] == upper[i - 1] and lower[i] for i in range(len(upper))]
        table[:1] = [["" if span else own for own, span in zip(upper, spans, strict=True)], lower]
    text = [*pick.sample(ABOVE, pick.randrange(2)), *map(",".join, table)]
    return "\n".join(text + pick.sample(BELOW, pick.randrange(2))), years, catch, index


def outcome(path, years, catch, index):
    try:
        stock = spm.read_stock(path)
    except spm.InputError:
        return "refused"
    series = [(own.time.tolist(), own.value.tolist()) for own in (stock.catch, *stock.indices)]
    true = series == [(years.tolist(), own.tolist()) for own in (catch, index)]
    return "doubt" if stock.doubts else "true" if true else "silent"


@pytest.mark.parametrize("count", [200, pytest.param(5000, marks=pytest.mark.slow)])
def test_a_dressed_table_gives_the_true_series_a_refusal_or_a_doubt(tmp_path, count):
    seen = Counter()
    for seed in range(count):
        text, *series = dressed(seed)
        found = outcome(written(tmp_path, text), *series)
        assert found != "silent", f"seed {seed}:\n{text}"
        seen[found] += 1
    print(dict(seen))
    assert seen["true"] > count / 7  # so that refusing everything does not pass


def files_with_options(seed, folder):
    """Files of landings, discards and surveys, the options for them, and the catch and index."""
    draw, years, landings, index = truth(seed)
    pick, discards = random.Random(seed), (landings * draw.uniform(0.1, 0.4, len(years))).round()
    columns, catch = {"landings": landings, "discards": discards}, landings + discards
    options = pick.choice([{}, {}, {"catch": "landings+discards"}, {"catch": "landings"}])
    if options.get("catch") == "landings":
        catch = landings
    elif options:
        discards[-2], catch[-2] = np.nan, landings[-2]
    elif pick.random() < 0.3:
        columns["catch"] = catch
    surveys = {"survey": index, "survey_se": (index / 5).round(4), "TAC": np.full(len(years), 900)}
    if pick.random() < 0.4:
        options["years"] = (int(years[2]), int(years[-2]))
    tables = pick.choice([[columns | surveys], [columns, surveys]])
    paths, long, zoned = [], pick.random() < 0.3, pick.random() < 0.4
    for n, table in enumerate(tables):
        if long:
            rows = [[y, key, own[i]] for key, own in table.items() for i, y in enumerate(years)]
        else:
            rows = [[y, *(own[i] for own in table.values())] for i, y in enumerate(years)]
        rows = [["a", "8c", *row] for row in rows] + [
            ["a", "9a", *row[:-1], 7] for row in rows if zoned
        ]
        header = ["stock", "zone", "year", *(["series", "value"] if long else table)]
        text = "\n".join(",".join(map(str, row)) for row in [header, *rows])
        paths.append(written(folder, text, f"file{n}.csv"))
    options |= {"where": {"zone": "8c"}} if zoned else {}
    kept = slice(2, -1) if "years" in options else slice(None)
    return paths, options, (catch[kept].tolist(), index[kept].tolist())


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 100))]
)
def test_all_commands_agree_on_the_catch_and_the_index(tmp_path, seed):
    paths, options, true = files_with_options(seed, tmp_path)
    flags = [
        *(["--catch", options["catch"]] if "catch" in options else []),
        *(["--years", *options["years"]] if "years" in options else []),
        *(["--where", "zone=8c"] if "where" in options else []),
    ]
    model, history, _ = sources.of_file(paths, Choice(**options))  # as spm advise reads
    invoke("init", *paths, *flags, "--out", tmp_path / "a.toml")
    invoke("export", *paths, *flags, "--out", tmp_path / "inp.json")
    stocks = [
        spm.read_stock(paths, **options),
        spm.read_stock(paths, indices={"survey": 0.5}, **options),
        spm.read_stocks(paths, **options)["a"],
        read_config(tmp_path / "a.toml").read().stock,  # as spm assess, compare and mse read
        spm.read_input(tmp_path / "inp.json").stock,
        model.stock,
    ]
    checked = json.loads(invoke("check", *paths, *flags, "--json").stdout)
    for own in [checked, *(stock.to_dict() for stock in stocks)]:
        assert (own["catch"]["value"], *(index["value"] for index in own["indices"])) == true
    ruled = json.loads(invoke("rule", "rb", *paths, *flags, "--json").stdout)["data"]["history"]
    for own in (ruled, history.to_dict(), hcr.read_history(paths, **options).to_dict()):
        assert (own["catch"], own["index"]) == true
