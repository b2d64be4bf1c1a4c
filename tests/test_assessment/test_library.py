"""What a user of Python expects of every result, figure and name."""

import copy
import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import typer
from matplotlib.figure import Figure
from support import DATA, invoke

import assessment
import diagnostics
import forecast
import hcr
import mse
import spm
from assessment import plots
from assessment._command import app
from assessment._command.help import COMMANDS, sections, summary
from spm._common.display import Plottable, Printable

GROUP = typer.main.get_command(app)
CLASSES = [
    value
    for module in (spm, forecast, hcr, diagnostics, mse, assessment)
    for name in module.__all__
    if inspect.isclass(value := getattr(module, name))
]
SETTINGS = (mse.OperatingModel, mse.Simulation, mse.Community, mse.Recruitment)


def test_every_result_has_a_table_and_names_a_figure_that_exists():
    results = [
        one for one in CLASSES if issubclass(one, Printable) and not issubclass(one, SETTINGS)
    ]
    assert len(results) > 30
    assert not [one for one in results if not hasattr(one, "table")]
    assert {one._FIGURE for one in results if issubclass(one, Plottable)} <= set(plots.__all__)


def test_a_summary_shows_as_text_and_as_tables_with_the_users_text_escaped(albacore):
    stock = spm.Stock(albacore.catch, albacore.indices, name="<b>tuna")
    shown = spm.fit(stock).summary()
    assert repr(shown) == str(shown)
    assert re.search(r"^MSY +22\.58", shown, re.MULTILINE)
    assert "<table" in shown._repr_html_()
    assert "&lt;b&gt;tuna" in shown._repr_html_()


def test_an_assessment_has_a_summary_a_table_and_a_figure_with_its_verdict(albacore_result):
    assert "ices2025" in albacore_result.summary()
    assert albacore_result.table()["catch"].iloc[0] == albacore_result.advice.catch
    figure = albacore_result.plot()
    assert len(figure.axes) == 6
    assert figure.get_supxlabel().split() == albacore_result.advice.caution.split()


def test_estimates_print_as_a_table_and_behave_as_numbers(albacore_fit):
    estimates = albacore_fit.estimates
    assert re.search(r"^MSY +22\.58", repr(estimates), re.MULTILINE)
    assert float(estimates["MSY"]) == estimates["MSY"].estimate
    assert round(estimates["MSY"], 1) == 22.6
    assert (f"{estimates['MSY']:.1f}", f"{estimates['MSY']}") == ("22.6", repr(estimates["MSY"]))
    assert estimates.get("msy") is None
    assert pickle.loads(pickle.dumps(estimates))["K"] == copy.deepcopy(estimates)["K"]
    with pytest.raises(TypeError):
        estimates["MSY"] = None


@pytest.mark.parametrize(
    ("mistake", "meant"),
    [
        (lambda result: result.fit.estimates["msy"], "MSY"),
        (lambda result: result.scenarios["Fmsy"], "fmsy"),
        (lambda result: result.advice.risks["p_below_Blim"], "p_below_blim"),
        (lambda result: result.acceptance.retrospective.rho["bbmsy"], "BBmsy"),
        (lambda result: result.acceptance.residuals.series["index"], "index1"),
        (lambda result: spm.fit_many([result.fit.stock])["albacor"], "albacore"),
        (lambda result: hcr.RULES["ices_2025"], "ices2025"),
    ],
)
def test_a_mistyped_key_is_a_key_error_with_the_nearest_name(albacore_result, mistake, meant):
    with pytest.raises(KeyError, match=f"^Unknown .* Did you mean '{meant}'"):
        mistake(albacore_result)


@pytest.mark.parametrize(
    ("mistake", "meant"),
    [
        (lambda fit: spm.Model(prior={}), "priors"),
        (lambda fit: diagnostics.check(fit, peel=3), "peels"),
        (lambda fit: forecast.simulate(fit, catch_absolute=10), "catch"),
        (lambda fit: forecast.project(fit, catch=10), "catch_absolute"),
        (lambda fit: plots.biomass(fit, axes=None), "ax"),
        (lambda fit: mse.LifeHistory(Linf=50, k=0.2, l50=20), "linf"),
    ],
)
def test_a_mistyped_keyword_is_a_type_error_with_the_nearest_name(albacore_fit, mistake, meant):
    with pytest.raises(TypeError, match=f"Did you mean '{meant}'"):
        mistake(albacore_fit)


def test_a_thing_has_its_usual_name_and_keeps_its_old_one(albacore_fit):
    file = DATA / "albacore.csv"
    assert spm.read_stock(source=file).to_dict() == spm.read_stock(path=file).to_dict()
    assert spm.Catch([2001, 2002], [1, 2], catch_unit="t").unit == "t"
    paths = [forecast.simulate(**{name: albacore_fit}, paths=100) for name in ("fit", "source")]
    pd.testing.assert_frame_equal(*(one.table() for one in paths))
    with pytest.raises(spm.InputError, match="Keep one"):
        spm.read_stock(source=file, path=file)


def test_fractile_sets_each_fractile_that_the_rule_has(albacore_fit):
    def catch(rule, **fields):
        return hcr.advise(albacore_fit, rule, **fields).catch

    assert catch("ices2025", fractile=0.15) == catch("ices2025_vulnerable")
    assert catch("msy35", fractile=0.5) == catch("median")
    with pytest.raises(spm.InputError, match="Did you mean 'fractile'"):
        catch("ices2025", fractil=0.2)
    with pytest.raises(spm.InputError, match="Keep one"):
        catch("ices2025", fractile=0.2, fractile_catch=0.3)


def test_a_simulation_takes_a_rule_by_name(albacore_fit):
    tables = [
        forecast.simulate(albacore_fit, rule=rule, years=3, paths=200).table()
        for rule in ("ices2025", hcr.ICES_2025, {"name": "ices2025"})
    ]
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0])
    with pytest.raises(spm.InputError, match="Did you mean 'ices2025'"):
        forecast.simulate(albacore_fit, rule="ices25")


def test_a_frame_is_fitted_as_its_file_is_and_its_doubts_are_shown(albacore_fit):
    frame = pd.read_csv(DATA / "albacore.csv", comment="#")
    assert spm.fit(frame).objective == albacore_fit.objective
    guessed = spm.fit(frame.rename(columns={"index": "xyz"}))
    assert "xyz" in guessed.summary()


def test_every_plot_takes_axes():
    assert all("ax" in inspect.signature(getattr(plots, n)).parameters for n in plots.__all__)


@pytest.mark.parametrize("plot", [plots.biomass, plots.fishing_mortality, plots.catch_fit])
def test_a_plot_keeps_to_the_users_axes_and_takes_its_caution_along(albacore_result, plot):
    figure, given = Figure(), (albacore_result.fit, albacore_result.advice)
    left, right = figure.subplots(1, 2)
    figure.supxlabel("mine")
    assert plot(*given, ax=right) is figure
    assert (figure.axes, figure.get_supxlabel(), left.has_data()) == ([left, right], "mine", False)
    assert np.array_equal(right.lines[0].get_xydata(), plot(*given).axes[0].lines[0].get_xydata())
    assert albacore_result.advice.caution.split()[:3] == right.texts[-1].get_text().split()[:3]


def test_a_legend_with_long_labels_stays_within_the_users_axes(albacore_result):
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, _ = figure.subplots(1, 2)
    plots.hockey_stick(albacore_result.advice, ax=left)
    figure.draw_without_rendering()
    assert left.get_legend().get_window_extent().x1 <= left.get_window_extent().x1


def test_a_plot_says_what_it_draws(albacore_fit):
    with pytest.raises(spm.InputError, match="draws a Residuals, not a Fit"):
        plots.residuals(albacore_fit)
    with pytest.raises(spm.InputError, match="draws a Fit or a Posterior, not a Stock"):
        plots.kobe(fit=albacore_fit.stock)


def test_a_plot_says_how_many_axes_it_needs(albacore_fit):
    with pytest.raises(spm.InputError, match="a list of 2"):
        plots.absolute(albacore_fit, ax=Figure().subplots())


@pytest.mark.parametrize("name", ["albacore", "simulated", "flatfish"])
def test_an_example_is_the_validation_data(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("example", name).exit_code == invoke("example", name).exit_code == 0
    for file in tmp_path.iterdir():
        assert file.read_bytes() == next(DATA.glob(f"**/{file.name}")).read_bytes()
    assert np.array_equal(spm.example(name).catch.value, spm.read_stock(f"{name}.csv").catch.value)


def test_an_example_replaces_no_file_of_the_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flatfish_lengths.csv").write_text("mine")
    assert invoke("example", "flatfish").exit_code == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    assert "Did you mean 'albacore'" in invoke("example", "albacor").stderr


def test_the_help_lists_every_command_with_its_whole_summary():
    assert sorted(" ".join(COMMANDS.values()).split()) == sorted(GROUP.commands)
    shown = " ".join(invoke("--help").stdout.split())
    assert all(summary(command) in shown for command in GROUP.commands.values())


@pytest.mark.parametrize("name", GROUP.commands)
def test_every_option_has_a_topic(name):
    command = GROUP.commands[name]
    topics = sections(command, command.context_class(command))
    assert "Other options" not in topics
    assert max(map(len, topics.values())) <= 16
    shown = invoke(name, "--help").stdout
    assert all(flag in shown for one in command.params for flag in one.opts if flag[0] == "-")
