"""Every option of every command takes effect or is refused.

Each is run with and without, and what the command prints and writes is compared, less the places
that only repeat the options. tests/closed_loop does the same for `spm mse` and `spm tune`.
"""

import contextlib
import json
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import typer
from support import DATA, FAILING, invoke
from writing import xlsx

import spm
from assessment._command import app
from assessment._command import batch as batch_command
from hcr._empirical.settings import SETTINGS, flag
from spm._batch import runner

COMMANDS = {
    name: command
    for name, command in typer.main.get_command(app).commands.items()
    if name not in ("mse", "tune")
}
ECHOES = {"settings", "origin", "command"}


class Trial(NamedTuple):
    line: str  # the files, and the options of both runs
    option: str  # what the second run adds
    refusal: str = ""  # words of the message, if it is to be refused
    exit_code: int = 0


def variations(folder, stem, table, measure):
    """One table, written in the ways that call for each option of reading."""
    table.to_csv(folder / f"{stem}.csv", index=False)
    other = table.assign(**{measure: table[measure] * np.linspace(1, 2, len(table)).round(2)})
    zones = pd.concat([table.assign(zone="north"), other.assign(zone="south")])
    zones.to_csv(folder / f"{stem}-zones.csv", index=False)
    sheets = {
        name: [list(sheet), *sheet.astype(object).values.tolist()]
        for name, sheet in (("north", table), ("south", other))
    }
    (folder / f"{stem}-book.xlsx").write_bytes(xlsx(sheets))
    points = table[measure].map(lambda value: f"{1 + value / table[measure].max():.3f}")
    table.assign(**{measure: points}).to_csv(folder / f"{stem}-points.csv", index=False, sep=";")
    dated = table.assign(year=table["year"].map("01/07/{}".format))
    dated.to_csv(folder / f"{stem}-dated.csv", index=False)
    coded = zones.replace({"zone": {"north": "Łeba"}})
    coded.to_csv(folder / f"{stem}-coded.csv", index=False, encoding="cp1250")
    if "catch" not in table:
        return
    wave = 1 + 0.3 * np.sin(np.arange(len(table)))
    wide = {"when": table["year"] + 1, "taken": table["catch"] * 2, "second": other["index"]}
    wide |= {"hours": table["catch"] / table["index"] * wave, "warmth": wave - 1, "e": wave / 5}
    table.assign(**wide).round(4).to_csv(folder / f"{stem}-wide.csv", index=False)
    table.drop(columns="index").to_csv(folder / f"{stem}-catch.csv", index=False)
    long = pd.concat([table.assign(boat=1), other.assign(boat=2)]).drop(columns="catch")
    long.to_csv(folder / f"{stem}-long.csv", index=False)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    table = pd.read_csv(DATA / "simulated.csv").rename(columns={"index1": "index"})
    table = table[["year", "catch", "index"]].round({"catch": 0})
    variations(folder, "d", table, "index")
    variations(folder, "s", table.assign(stock="a"), "index")
    table.assign(name="a").to_csv(folder / "named.csv", index=False)
    table.assign(catch=table["catch"] * 0.9, discards=table["catch"] * 0.1).rename(
        columns={"catch": "landings"}
    ).to_csv(folder / "discards.csv", index=False)
    pd.read_csv(DATA / "batch" / "stocks.csv").query(f"stock in ('s001', '{FAILING}')").to_csv(
        folder / "failing.csv", index=False
    )
    year, length = (grid.ravel() for grid in np.meshgrid(range(2015, 2025), range(15, 50)))
    numbers = (5000 * np.exp(-(((length - 30 - 4 * np.sin(year)) / 7) ** 2))).round() + 1
    lengths = pd.DataFrame({"year": year, "length": length, "numbers": numbers})
    variations(folder, "l", lengths, "numbers")
    spm.export_spict(spm.read_stock(folder / "d.csv"), folder / "inp.json")
    shutil.copy(DATA / "albacore.csv", folder)
    shutil.copy(DATA / "rules" / "escapement.toml", folder)
    (folder / "life.toml").write_text("life_history = { linf = 40, k = 0.4, l50 = 24 }")
    variants = "[variants.fox.model]\nfixed = { n = 1 }\n[variants.late.data]\nyears = [1995, 2024]"
    checks = "[checks]\npeels = 1\nrestarts = 1"
    (folder / "a.toml").write_text(f'[data]\nfiles = ["d.csv"]\n{checks}\n{variants}\n')
    accepted = 'checks = { peels = 3, restarts = 1, accept.4 = "short" }'
    (folder / "accepted.toml").write_text(f'data.files = ["d.csv"]\n{accepted}\n')
    (folder / "thrown.csv").write_text("year,discards\n2022,1\n2023,2\n2024,3\n")
    peel = table[:-1].rename(columns={"year": "time", "index": "value"}).drop(columns="catch")
    peel.assign(peel=1, index=1).to_csv(folder / "peel.csv", index=False)
    (folder / "priors.csv").write_text("stock,quantity,median,sd\na,r,0.2,0.1\n")
    (folder / "earlier.csv").write_text("stock,m,K,n,sdb,sdf,sdc\na,90,900,2,0.1,0.2,0.1\n")
    saved = {"format": "spm-jax references", "format_version": 1, "stock": "d", "first_used": 2020}
    (folder / "r.json").write_text(json.dumps(saved | {"values": {"iloss_year": 1990}}))
    return folder


def reading(stem, one_boat=""):
    wide = f"{stem}-wide.csv --catch catch --index index"
    timed = f"{wide} --time year"
    return [
        Trial(wide, "--time when"),
        Trial(timed, "--catch taken"),
        Trial(timed, "--index second"),
        Trial(timed, "--effort hours"),
        Trial(timed, "--covariate warmth"),
        *(Trial(timed, f"{kind} e") for kind in ("--cv", "--se", "--log-se")),
        Trial(f"{stem}-catch.csv {stem}-long.csv {one_boat}", "--series boat"),
        Trial(f"{stem}-zones.csv", "--where zone=south"),
        Trial(f"{stem}.csv", "--years 1991 2023"),
        Trial(f"{stem}-book.xlsx", "--sheet south"),
        Trial(f"{stem}-points.csv", "--decimal ,"),
        Trial(f"{stem}-dated.csv", "--dates day-first"),
        Trial(f"{stem}-coded.csv --where zone=Łeba", "--encoding cp1250"),
    ]


def on(line, *options):
    return [Trial(line, option) for option in options]


def with_more(trials, before="", after=""):
    return [trial._replace(line=f"{before} {trial.line} {after}".strip()) for trial in trials]


NAMING = on("d.csv", "--name ray", "--unit t")
VARIANT = on("a.toml", "--variant late")
MODEL = ("--prior r=0.2,0.1", "--fix n=2", "--step 0.25", "--deterministic")
ADVICE = ("--rule fmsy", "--interval 2027 2028")
CRITERIA = ("--short-lived", "--grading strict", "--peels 2", "--restarts 2", "--seed 1")
OF_THE_MODEL = (*MODEL, *ADVICE, *CRITERIA, "--start K=5000", "--retro-test", "--quiet")
INTERMEDIATE = "d.csv --interval 2026 2027"
QUICK = "--restarts 1 --peels 1"  # one peel rejects the model
MARGINAL = "--restarts 1 --peels 3"
ACCEPTED = f"{MARGINAL} --accept 4=short"
PEELED = "--peel-indices peel.csv"
OF_THE_SHEET = ("--discard-percent 5", "--discards thrown.csv", "--tac 9", "--previous-advice 9")

# The options that lead the decision tree to each rule, and that the rule needs.
RULES = {
    "rfb": "--lengths l.csv --linf 50 --k 0.25",
    "chr": "--lengths l.csv --linf 45 --k 0.4",
    "1over2": "--k 0.6",
    "2over3": "",
    "catch_only": "--index none --previous-advice 70",
    "lbi": "--lengths l.csv --linf 50",
    "slope": "--k1 1 --k2 1",
    "escapement": "--b-escapement 3 --f-cap 0.5 --natural-mortality 0.3",
}
# For each setting of the rules: the rule, a value, and what else it needs to show.
VALUES = {
    "k": ("rfb", "0.1"),
    "linf": ("rfb", "60"),
    "previous_advice": ("rfb", "70"),
    "mean_catch_years": ("rfb", "5"),
    "advice_year": ("rfb", "2027"),
    "discard_percent": ("rfb", "10"),
    "discard_survival_percent": ("chr", "50", "--discard-percent 10"),
    "trigger": ("rfb", "20"),
    "iloss": ("rfb", "15"),
    "iloss_year": ("rfb", "1990"),
    "istat_years": ("1over2", "1989-1995"),
    "lc": ("rfb", "30"),
    "lc_years": ("rfb", "2023"),
    "lc_method": ("rfb", "average"),
    "lc_bin": ("rfb", "5"),
    "mean_bin": ("rfb", "5"),
    "exclude_lc": ("rfb", ""),
    "lref": ("rfb", "35"),
    "m_over_k": ("rfb", "1"),
    "f_over_m": ("rfb", "0.5"),
    "reference_years": ("chr", "2016"),
    "harvest_rate": ("chr", "5"),
    "harvest_rate_multiplier": ("chr", "0.8"),
    "multiplier": ("rfb", "0.7"),
    "index_lag": ("rfb", "1"),
    "recent_years": ("rfb", "3"),
    "earlier_years": ("rfb", "5"),
    "trigger_buffer": ("rfb", "3"),
    "advice_interval": ("rfb", "1"),
    "cap": ("rfb", "off", "--multiplier 0.1"),
    "cap_lower": ("rfb", "0.5", "--multiplier 0.1 --cap always"),
    "cap_upper": ("rfb", "1.5", "--multiplier 9 --cap always"),
    "r_weight": ("rfb", "2"),
    "f_weight": ("rfb", "2"),
    "b_weight": ("rfb", "2", "--trigger 20"),
    "buffer": ("1over2", "0.5"),
    "buffer_before_cap": ("2over3", "", "--buffer 0.5"),
    "buffer_year": ("catch_only", "2025"),
    "waive_buffer": ("catch_only", "growing"),
    "indicator": ("lbi", "lmax5"),
    "length_years": ("lbi", "2"),
    "indicator_reference": ("lbi", "35"),
    "spr": ("lbi", "0.3", "--lmat 25 --spr 0.4"),
    "lmat": ("lbi", "30", "--lmat 25 --spr 0.4"),
    "weight_exponent": ("lbi", "2", "--lmat 25 --spr 0.4"),
    "slope_years": ("slope", "3"),
    "k1": ("slope", "2", "--slope-years 30"),
    "k2": ("slope", "2"),
    "gamma": ("slope", "2", "--slope-years 30"),
    "b_escapement": ("escapement", "9"),
    "f_cap": ("escapement", "0.1"),
    "natural_mortality": ("escapement", "0.9"),
}


def options_of(command):
    return {
        name
        for parameter in COMMANDS[command].params
        for name in (parameter.opts[0], *parameter.secondary_opts)
        if name.startswith("-")
    }


def settings(line):
    def data(name):
        return "discards.csv --catch landings+discards" if "survival" in name else "d.csv"

    return [
        Trial(
            line.format(rule=rule, needs=" ".join([data(name), RULES[rule], *more])),
            f"{flag(name)} {value}",
        )
        for name, (rule, value, *more) in VALUES.items()
    ]


def beside_the_settings(line):
    again = f"{line} d.csv {RULES['rfb']} --previous-advice 70"
    return [
        *on(f"{line} d.csv --k 0.25 --linf 50", "--lengths l.csv"),
        *on(again, "--length-unit mm", "--references r.json"),
        *on(f"{again} --references r.json", "--reset-references"),
    ]


def of_advise(checks):
    return [
        *with_more(
            [
                *settings("{needs}"),
                *beside_the_settings(""),
                *NAMING,
                *on("d.csv", *OF_THE_MODEL, "--out there", "--json"),
                *on(INTERMEDIATE, "--intermediate-catch 70"),
                *on(f"{INTERMEDIATE} --intermediate-catch 70", "--intermediate-sd-factor 5"),
                *on("d-wide.csv --catch catch --index index --index second", "--rule-index second"),
            ],
            after=checks,
        )
    ]


def for_a_rule(trials):
    """A rejected model with two indices gives no advice, until one is chosen for the rules."""
    two = ("--index second", "--series boat")
    return [trial._replace(exit_code=3) if trial.option in two else trial for trial in trials]


TRIALS = {
    "check": [
        *with_more([*reading("d"), *NAMING, *VARIANT], after="--json"),
        *on("d.csv", "--plot there.png", "--no-plot", "--json"),
    ],
    "init": [
        *reading("d"),
        *NAMING,
        *on("d.csv", "--out there.toml", "--taf", "--accept 4=short", *OF_THE_SHEET),
        *on("d.csv", "--stock-code a", "--contact b", "--fitted-to catch"),
    ],
    "devices": [],
    "example": [],
    "escapement": on("escapement.toml", "--out there", "--json"),
    "fmsy": on("life.toml", "--out there", "--json"),
    "taf": [Trial("model taf/assessment.toml", "--quiet")],
    "sheet": [
        *with_more([*reading("d"), *VARIANT], after=QUICK),
        *(
            trial
            for trial in of_advise(f"{QUICK} --fitted-to catch")
            if "--json" not in trial.option
        ),
        *on(f"d.csv {ACCEPTED} --fitted-to catch", *OF_THE_SHEET, "--all-fractiles", "--f-scan"),
        *on(f"d.csv {ACCEPTED} --discard-percent 5", "--fitted-to landings"),
        *on(f"d.csv {ACCEPTED} --contact b", "--stock-code a"),
        *on(f"d.csv {ACCEPTED} --stock-code a", "--contact b"),
        *on(f"d.csv {ACCEPTED} --stock-code a --contact b", "--purpose Bench", "--model-name x"),
        *on(f"d.csv {MARGINAL}", "--accept 4=short", "--scenario median", "--save fit.spm"),
        *on(f"d.csv {QUICK}", "--explore", "--posterior", PEELED),
        Trial(f"d.csv {QUICK}", "--strict", exit_code=4),
        *on(f"d.csv {QUICK} --draws 20", "--draws 30", "--posterior-method exact"),
        Trial(f"d.csv {QUICK} --draws 20", "--no-posterior", "leaves no use"),
    ],
    "export": [
        *with_more([*reading("d"), *NAMING, *VARIANT], after="--out new.json"),
        *on("d.csv --out new.json", *MODEL, *ADVICE, "--start K=5000", "--out new.rds"),
        *on("d.csv --out inp.json", "--force"),
    ],
    "lengths": [
        *with_more(reading("l"), after="--linf 50"),
        *(
            Trial("l.csv --linf 50", trial.option)
            for trial in settings("{needs}")
            if "--spr" not in trial.line
        ),
        *on("l.csv --linf 50", "--json"),
        *on("l.csv --linf 50 --lmat 25", "--spr 0.4"),
        *on("l.csv --linf 50 --lmat 25 --spr 0.4", "--lmat 35", "--weight-exponent 2"),
    ],
    "rule": [
        *with_more([*reading("d", "--index 'boat 1'"), *NAMING], before="rb", after="--json"),
        *settings("{rule} {needs} --json"),
        *with_more(beside_the_settings("rfb"), after="--json"),
        *on("rb d.csv", "--out there", "--json"),
    ],
    "assess": [
        *with_more([*reading("d"), *NAMING, *VARIANT], after=QUICK),
        *on(f"d.csv {QUICK}", *OF_THE_MODEL, "--out there", "--scenario fmsy", "--save fit.spm"),
        *on(f"d.csv {QUICK}", "--explore", "--accept '4=too short'", "--posterior", PEELED),
        Trial(f"d.csv {QUICK}", "--strict", exit_code=4),
        *on(f"{INTERMEDIATE} {QUICK}", "--intermediate-catch 70"),
        *on(f"{INTERMEDIATE} {QUICK} --intermediate-catch 70", "--intermediate-sd-factor 5"),
        *on(f"d.csv {QUICK} --draws 20", "--draws 30", "--posterior-method exact"),
        Trial(f"d.csv {QUICK} --draws 20", "--no-posterior", "leaves no use"),
    ],
    "advise": [
        *with_more([*for_a_rule(reading("d")), *VARIANT], after=QUICK),
        *of_advise(QUICK),  # where a rule is chosen
        *of_advise(f"{MARGINAL} --accept-marginal"),  # and where the model is
        *on(f"d.csv {QUICK}", PEELED),
        *on(f"d.csv {MARGINAL}", "--accept-marginal", "--accept '4=too short'"),
    ],
    "compare": [
        *on("a.toml", "--out there", "--variant fox", "--reports", "--quiet"),
        *on("accepted.toml", "--weight base=0"),
    ],
    "batch": with_more(
        [
            *reading("s"),
            *on("s.csv", *MODEL, *ADVICE, "--stock-priors priors.csv", "--criteria", "--quiet"),
            *on("s.csv", "--out other.csv", "--start-from earlier.csv"),
            *on(f"s.csv --criteria {QUICK}", "--grading strict"),
            *(Trial("s.csv", option, "without --criteria") for option in CRITERIA),
            *on("named.csv", "--stock name"),
            *on("failing.csv", "--fallbacks"),
        ],
        before="--out table.csv",
    ),
}
# These are meant to change nothing in the result, so they must be seen to reach the runner.
RUNNING = {"--backend": "vmap", "--workers": 3, "--chunk-size": 7, "--scheduler": "somewhere"}
CHEAP = ("check", "init", "export", "lengths", "rule")


def without_echoes(value):
    if isinstance(value, dict):
        return {key: without_echoes(entry) for key, entry in value.items() if key not in ECHOES}
    return [*map(without_echoes, value)] if isinstance(value, list) else value


def comparable(content):
    try:
        return json.dumps(without_echoes(json.loads(content)))
    except ValueError:
        return content


class Outcome(NamedTuple):
    exit_code: int
    printed: str
    errors: str
    written: dict


@pytest.fixture(scope="module")
def outcome(inputs, tmp_path_factory):
    known, given = {}, {path.name: path.read_bytes() for path in inputs.iterdir()}

    def run(command, line):
        if (command, line) not in known:
            folder = tmp_path_factory.mktemp("run")
            for name in (name for name in given if name in line or name == "d.csv"):
                shutil.copy(inputs / name, folder)
            with contextlib.chdir(folder):
                if command == "taf":
                    invoke("init", "d.csv", "--taf", "--out", "taf")
                    invoke("taf", "data", "taf/assessment.toml")
                done = invoke(command, *shlex.split(line))
                written = {
                    str(path): comparable(path.read_bytes())
                    for path in Path().rglob("*")
                    if path.is_file()
                    and path.name != ".spm-files"
                    and path.read_bytes() != given.get(str(path))
                }
            known[command, line] = Outcome(
                done.exit_code, comparable(done.stdout), done.stderr, written
            )
        return known[command, line]

    with pytest.MonkeyPatch.context() as patch:  # pages and plots repeat the results, slowly
        patch.setattr("assessment._report.page.render", lambda *arguments, **keywords: "")
        patch.setattr(
            "assessment._report.page.figures", lambda *_: {"biomass": b"", "catch_fit": b""}
        )
        patch.setattr("assessment._report.rule.figures", lambda *_: {})
        yield run


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_has_a_trial(command):
    tried = {trial.option.split()[0] for trial in TRIALS[command]}
    assert options_of(command) - tried <= (set(RUNNING) if command == "batch" else set())
    assert VALUES.keys() == SETTINGS.keys()


@pytest.mark.parametrize(
    ("command", "trial"),
    [
        pytest.param(
            command,
            trial,
            id=f"{command} {trial.line} + {trial.option}",
            marks=() if command in CHEAP else pytest.mark.slow,
        )
        for command, trials in TRIALS.items()
        for trial in trials
        if trial.option.split()[0] in options_of(command)
    ],
)
def test_an_option_takes_effect_or_is_refused(outcome, command, trial):
    with_it = outcome(command, f"{trial.line} {trial.option}")
    assert with_it.exit_code == (2 if trial.refusal else trial.exit_code), with_it.errors
    assert trial.refusal in with_it.errors
    assert with_it != outcome(command, trial.line)


@pytest.mark.parametrize("option", [trial.option for trial in (*reading("d"), *NAMING)])
@pytest.mark.parametrize("line", ["check inp.json --json", "rule rb inp.json --json"])
def test_an_option_of_reading_is_not_lost_on_spicts_list(outcome, line, option):
    command, line = line.split(maxsplit=1)
    without, with_it = outcome(command, line), outcome(command, f"{line} {option}")
    assert without.exit_code == 0
    assert with_it.exit_code in (0, 2)
    assert with_it != without


def test_the_options_of_the_criteria_reach_a_batchs_checks(inputs, tmp_path, monkeypatch):
    """Its table has only the grades, which they need not change."""
    arrived = {}

    def run(jobs, work, **running):
        arrived.update(work.checks)
        return {job.name: runner.failure("singular", "") for job in jobs}

    monkeypatch.setattr("assessment._batch.run_batch", run)
    options = " ".join(CRITERIA).split()
    invoke("batch", inputs / "s.csv", "--out", tmp_path / "table.csv", "--criteria", *options)
    assert arrived == {
        "short_lived": True,
        "grading": "strict",
        "peels": 2,
        "restarts": 2,
        "seed": 1,
    }


@pytest.mark.parametrize(("option", "value"), RUNNING.items())
def test_an_option_of_running_reaches_the_runner(inputs, tmp_path, monkeypatch, option, value):
    arrived = {}

    def run(jobs, work, **running):
        arrived.update(running)
        return {job.name: runner.failure("singular", "") for job in jobs}

    monkeypatch.setattr("assessment._batch.run_batch", run)
    monkeypatch.setattr(batch_command, "_client", contextlib.nullcontext)
    invoke("batch", inputs / "s.csv", "--out", tmp_path / "table.csv", option, value)
    assert arrived[option[2:].replace("-", "_").replace("scheduler", "client")] == value
