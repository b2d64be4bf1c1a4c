"""The public interface as lines of text: names, arguments, flags and result keys.

interface.txt holds every line that has been promised. After adding to the interface, run

    python tests/formats/interface.py

It adds the new lines to that file, and never removes one.
"""

import dataclasses
import importlib
import inspect
import json
import re
import tempfile
from pathlib import Path

import typer

STORED = Path(__file__).with_name("interface.txt")
DATA = Path(__file__).resolve().parents[2] / "validation_data"
MODULES = (
    *("spm", "forecast", "hcr", "diagnostics", "mse"),
    *("assessment", "assessment.plots", "assessment.tables"),
)


def stored():
    return set(STORED.read_text(encoding="utf-8").splitlines())


def _arguments(label, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in one
        return
    parameters = [one for one in parameters if one.name not in ("self", "cls")]
    if any(one.name.startswith("_") and one.default is one.empty for one in parameters):
        return  # a result, which only we can make
    yield f"call {label}"
    for place, one in enumerate(parameters):
        if one.name.startswith("_"):
            continue
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield f"argument {label} {one.kind.description}"
            continue
        yield f"argument {label} {one.name}"
        if one.kind != one.KEYWORD_ONLY:
            yield f"position {label} {one.name} {place}"
        if one.default is one.empty:
            yield f"required {label} {one.name}"
            continue
        yield f"optional {label} {one.name}"
        if isinstance(one.default, bool | int | float | str):
            yield f"default {label} {one.name} {one.default!r}"


def _members(label, kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for name in {*dir(kind), *(field.name for field in fields)} - {*dir(Exception), *dir(tuple)}:
        if not name.startswith("_"):
            yield f"name {label}.{name}"
            if inspect.isroutine(member := getattr(kind, name, None)) and callable(member):
                yield from _arguments(f"{label}.{name}", member)


def library():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            label, value = f"{module.__name__}.{name}", getattr(module, name)
            yield f"name {label}"
            if callable(value):
                yield from _arguments(label, value)
            if inspect.isclass(value):
                yield from _members(label, value)


def flags():
    from assessment._command import app

    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                if flag.startswith("-"):
                    yield f"flag spm {name} {flag}"


def _paths(value, path):
    if isinstance(value, dict):
        for key, entry in value.items():
            if not re.fullmatch(r"[-\d.]+", str(key)):  # a year or a catch is no key
                yield f"{path}/{key}"
                alike = path.endswith(("/estimates", "/scenarios", "/series"))
                yield from _paths(entry, f"{path}/{'*' if alike else key}")
    elif isinstance(value, list):
        for entry in value:
            yield from _paths(entry, f"{path}[]")


def _keys(label, result):
    yield from _paths(result.to_dict(), f"key {label}")
    yield from (f"name {label}.{name}" for name in vars(result) if not name.startswith("_"))


def _columns(label, table):
    return (f"column {label} {name}" for name in (*table.columns, table.index.name) if name)


def _of_folder(label, folder):
    for file in Path(folder).rglob("[!.]*.*"):
        name = file.relative_to(folder).as_posix()
        yield f"file {label} {name}"
        if file.suffix == ".csv":
            heading = file.read_text(encoding="utf-8-sig").partition("\n")[0]
            yield from (f"column {label} {name} {column}" for column in heading.split(","))
        if name == "results.json":
            yield from _paths(json.loads(file.read_bytes()), f"key {label} {name}")


def results():
    """Of the work that most users do."""
    import assessment
    import diagnostics
    import forecast
    import hcr
    import spm

    result = assessment.assess(DATA / "albacore.csv")
    fit = result.fit
    history = hcr.read_history(DATA / "rules" / "flatfish.csv")
    lengths = hcr.read_lengths(DATA / "rules" / "flatfish_lengths.csv")
    every = {
        "Assessment": result,
        "Sheet": assessment.sheet(fit.stock, fitted_to="catch", discard_percent=5, restarts=1),
        "Advice": hcr.advise(fit),
        "Projection": forecast.project(fit),
        "RunsTest": diagnostics.runs_test(fit),
        "Information": diagnostics.aic(fit),
        "EmpiricalAdvice": hcr.empirical_advice("rfb", history, lengths, linf=58, k=0.1),
        "Decision": assessment.advise(DATA / "albacore.csv", k=0.25, previous_advice=20),
    }
    for label, value in every.items():
        yield from _keys(label, value)
    for name, table in assessment.tables.all_tables(result).items():
        yield from _columns(f"all_tables {name}", table)
    yield from _columns("fit_many", spm.fit_many([fit.stock]).table())
    yield from _columns("advise_many", assessment.advise_many([fit.stock]))


def slow_results():
    """Of a posterior, the further diagnostics and the closed loop, with their folders."""
    import assessment
    import diagnostics
    import forecast
    import mse

    result = assessment.assess(DATA / "simulated.csv", posterior={"draws": 50, "warmup": 50})
    fit, rule = result.fit, mse.Empirical("chr")
    life = mse.LifeHistory(linf=40, k=0.4, l50=24)
    simulation = mse.Simulation(mse.AgeModel(life, data_years=20), replicates=20, years=10)
    every = {
        "forecast.Simulation": forecast.simulate(fit),
        "KobeMatrix": forecast.kobe_matrix(fit),
        "Profile": diagnostics.profile(fit, "K", points=3),
        "Influence": diagnostics.influence(fit),
        "SelfTest": diagnostics.self_test(fit, 5),
        "ProcessResiduals": diagnostics.process_residuals(fit),
    }
    for label, value in every.items():
        yield from _keys(label, value)
    writers = {
        "assess": result.write,
        "mse": lambda to: assessment.write_mse_report(mse.evaluate(simulation, rule), to),
        "tune": lambda to: assessment.write_mse_report(
            mse.tune_to_risk(simulation, rule, "multiplier", (0.1, 2), limit=0.5), to
        ),
    }
    for label, write in writers.items():
        with tempfile.TemporaryDirectory() as folder:
            write(folder)
            yield from _of_folder(label, folder)


PARTS = {"library": library, "flags": flags, "results": results, "slow": slow_results}


def lines(part):
    return {f"{part}: {line}" for line in PARTS[part]()}


if __name__ == "__main__":
    every = stored().union(*map(lines, PARTS))
    STORED.write_text("".join(f"{line}\n" for line in sorted(every)), encoding="utf-8")
