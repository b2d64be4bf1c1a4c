"""`spm mse` and `spm tune`."""

import json

import pytest
from support import DATA, ROOT, invoke

from assessment._config import simulation as config

FORMATS = ROOT / "tests" / "formats"
FILE = FORMATS / "simulation-1.toml"


def assert_holds(new, old):
    """Every key of an older result is there, with its value."""
    if isinstance(old, dict):
        for key in old.keys() - {"origin", "versions"}:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-6, abs=1e-9) if isinstance(old, float) else old)


@pytest.mark.parametrize("command", ["mse", pytest.param("tune", marks=pytest.mark.slow)])
def test_a_file_of_version_1_gives_its_results_and_text_stays_text(command, tmp_path):
    done = invoke(command, FILE, "--out", tmp_path / "out", "--quiet")
    assert done.exit_code == 0, done.output
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert_holds(results, json.loads((FORMATS / f"{command}-results-1.json").read_text()))
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;i&gt;Test" in page
    assert "<i>" not in page
    assert page.count("<img") == {"mse": 5, "tune": 6}[command]
    if command == "mse":
        assert "\n'=rate" in (tmp_path / "out" / "tables" / "statistics.csv").read_text()


@pytest.mark.parametrize("name", ["albacore", "haddock", "pollack", "sprat"])
def test_the_examples_are_read(name):
    assert len(config.read(DATA / "mse" / f"{name}.toml").procedures) >= 5


@pytest.mark.parametrize(
    ("command", "old", "new", "words"),
    [
        ("mse", "k = 0.4", "", "[life_history]: The key 'k' is missing"),
        ("mse", "k = 0.4", "k = -1", "[life_history]: k must be above 0"),
        ("mse", 'kind = "age"', 'kind = "ages"', "Did you mean 'age'"),
        ("mse", 'kind = "age"', 'kind = "production"', "[operating_model]: Unknown key"),
        ("mse", "data_years = 20", "replicates = 20", "belongs in [simulation]"),
        ("mse", "data_years = 20", "seasons = 2", "Unknown key 'seasons'"),
        ("mse", "index_sd = 0.3", 'index_sd = "0.3"', "[observation]: index_sd must be a number"),
        ("mse", "harvest_rate = 0.1", "harvest_rat = 0.1", "Did you mean 'harvest_rate'"),
        ("mse", "harvest_rate = 0.1", "harvest_rate = 1\nindex_lag = 40", "reads back 42"),
        ("mse", "[tune]", "[priors]\nn = 'off'\n[tune]", "no effect without a refit"),
        ("mse", "format_version = 1", "format_version = 2", "Upgrade"),
        ("tune", 'method = "risk"', "", "[tune]: The key 'method' is missing"),
        ("tune", "limit = 0.2", "population = 10", "[tune]: Unknown key 'population'"),
        ("tune", "[0.1, 0.4, 0.1]", "0.4", "[tune]: the range of harvest_rate must be a list"),
    ],
)
def test_a_bad_file_is_refused_and_nothing_is_written(command, old, new, words, tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text(FILE.read_text().replace(old, new))
    done = invoke(command, path, "--out", tmp_path / "out", "--quiet")
    assert done.exit_code == 2
    assert "bad.toml" in done.output
    assert words in done.output
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_a_fit_is_conditioned_on_and_refitted_from_a_file(tmp_path):
    text = (DATA / "mse" / "albacore.toml").read_text()
    text = text.replace("../albacore.csv", (DATA / "albacore.csv").as_posix())
    path = tmp_path / "small.toml"
    path.write_text(text.replace("replicates = 400", "replicates = 4").replace("= 10\n", "= 3\n"))
    done = invoke("mse", path, "--out", tmp_path / "out", "--elasticities")
    assert done.exit_code == 0, done.output
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    catches = [
        results["procedures"][name]["statistics"]["all"]["mean_catch"]
        for name in ("ices2025", "median")
    ]
    assert catches == sorted(catches)
    assert results["elasticities"]["MSY"]["m"] == pytest.approx(1, abs=1e-3)
