"""Help that can be read: options by topic with the common ones first, and whole summaries."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

_COMMON = "Common options"
# Each option is under the first topic that has it, unless it is common in its command.
TOPICS = {
    "Columns of the data": "time catch index effort covariate cv se log-se series stock rule-index",
    "Reading files": "variant where years sheet decimal dates encoding name unit length-unit",
    "The model": "prior stock-priors fix start step deterministic fallbacks start-from",
    "Advice from the model": "rule scenario interval intermediate-catch intermediate-sd-factor",
    "The acceptance criteria": (
        "criteria accept accept-marginal grading short-lived peels peel-indices retro-test restarts"
        " seed explore strict"
    ),
    "The posterior": "posterior posterior-method draws",
    "The advice sheet": (
        "taf stock-code contact fitted-to discards tac purpose model-name all-fractiles f-scan"
    ),
    "Advice from an empirical rule": (
        "k linf lengths previous-advice mean-catch-years advice-year discard-percent"
        " discard-survival-percent buffer buffer-year waive-buffer"
    ),
    "Reference values": (
        "references reset-references trigger iloss iloss-year istat-years reference-years"
        " harvest-rate"
    ),
    "Length indicators": (
        "lc lc-years lc-method lc-bin mean-bin exclude-lc lref m-over-k f-over-m spr lmat"
        " weight-exponent indicator length-years indicator-reference"
    ),
    "Tuning a rule": (
        "multiplier harvest-rate-multiplier index-lag recent-years earlier-years trigger-buffer"
        " advice-interval cap cap-lower cap-upper r-weight f-weight b-weight buffer-before-cap"
    ),
    "Slope and escapement rules": "slope-years k1 k2 gamma b-escapement f-cap natural-mortality",
    "Cores, GPUs and clusters": "workers backend scheduler chunk-size",
    "Output": "out plot no-plot json save force reports weight elasticities quiet help",
}
_COMMON_IN = {
    "assess": "out unit prior fix rule interval intermediate-catch",
    "advise": "out k lengths linf previous-advice references prior fix",
    "sheet": "out stock-code contact fitted-to discard-percent tac previous-advice unit",
    "rule": "out previous-advice lengths linf k",
    "lengths": "linf lmat spr",
    "batch": "out stock rule fallbacks criteria",
    "check": "plot catch index",
    "init": "out unit taf",
    "export": "out prior fix",
    "compare": "out variant weight",
    **dict.fromkeys(("mse", "tune", "escapement", "fmsy"), "out"),
}
COMMANDS = {
    "First steps": "example check",
    "The production model": "assess init compare export batch",
    "ICES advice": "advise sheet taf",
    "Advice without the model": "rule lengths escapement fmsy",
    "Testing rules in closed loop": "mse tune devices",
}

Rows = list[tuple[str, str]]


def _word(option: Any) -> str:
    flag: str = next(flag for flag in option.opts if flag.startswith("--"))
    return flag.removeprefix("--")


def sections(command: Any, context: Any) -> dict[str, Rows]:
    """A command's arguments and options with their help, by topic."""
    parameters = command.get_params(context)
    arguments = [one for one in parameters if one.param_type_name == "argument"]
    left = {_word(one): one for one in parameters if one not in arguments and not one.hidden}
    found = {"Arguments": [(one.metavar or one.name.upper(), one.help or "") for one in arguments]}
    for topic, words in ({_COMMON: _COMMON_IN.get(command.name, "")} | TOPICS).items():
        found[topic] = [left.pop(w).get_help_record(context) for w in words.split() if w in left]
    found["Other options"] = [one.get_help_record(context) for one in left.values()]
    return {topic: rows for topic, rows in found.items() if rows}


def _write(formatter: Any, topics: Iterable[tuple[str, Rows]]) -> None:
    for topic, rows in topics:
        with formatter.section(topic):
            formatter.write_dl(rows)


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(name for name, _ in sections(self, ctx).get("Arguments", ())), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write(formatter, sections(self, ctx).items())


def summary(command: Any) -> str:
    return " ".join(command.help.partition("\n\n")[0].split())


class Group(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        _write(
            formatter,
            (
                (topic, [(name, summary(self.commands[name])) for name in names.split()])
                for topic, names in COMMANDS.items()
            ),
        )
