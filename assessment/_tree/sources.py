"""One source of data, read both for the model and for the empirical rules."""

import os
from typing import Any, NamedTuple

import numpy as np

import spm
from assessment._origin import describe_file
from hcr import History
from hcr._shared.empirical import CatchParts, catch_parts_of, history_of
from spm import InputError
from spm._shared.data import FEWEST_OBSERVATIONS, remarked
from spm._shared.reading import Choice, Record, Source, blamed, input_of, opened, stock_name


class Sources(NamedTuple):
    """Each part, or why the data do not allow it."""

    model: spm.Input | str
    history: History | str
    record: Record | None = None  # of the files, where both were read from one

    def catch_parts(self) -> CatchParts | None:
        if isinstance(history := self.history, History):
            return CatchParts(history.year, history.landings, history.discards)
        return None if self.record is None else catch_parts_of(self.record)

    @property
    def name(self) -> str:
        if isinstance(self.history, History):
            return self.history.name
        return self.model.stock.name if isinstance(self.model, spm.Input) else ""


def _shortage(history: History) -> str:
    """Why no model can be fitted to a history, if that is so."""
    if np.isnan(history.index).all():
        return "The model needs an index or an effort beside the catches, and there is neither."
    catches, values = (int((series > 0).sum()) for series in (history.catch, history.index))
    if min(catches, values) >= FEWEST_OBSERVATIONS:
        return ""
    return (
        f"The model needs at least {FEWEST_OBSERVATIONS} positive catches and as many index values;"
        f" there are {catches} and {values}."
    )


def _catch(history: History) -> spm.Catch:
    rows = history.year <= history.year[~np.isnan(history.catch)][-1]
    return spm.Catch(history.year[rows], history.catch[rows], unit=history.catch_unit)


def of_history(history: History) -> Sources:
    if shortage := _shortage(history):
        return Sources(shortage, history)
    index = spm.Index(history.year, history.index, name="index")
    stock = remarked(spm.Stock(_catch(history), index, name=history.name), history.doubts)
    return Sources(spm.Input(stock, spm.Model()), history)


def of_input(given: spm.Input, rule_index: str | None = None) -> Sources:
    try:
        return Sources(given, History.from_stock(given.stock, rule_index))
    except InputError as error:
        if rule_index is not None:
            raise
        return Sources(given, str(error))


def of_file(
    path: Source,
    choice: Choice | None = None,
    rule_index: str | None = None,
    name: str | None = None,
    unit: str | None = None,
) -> Sources:
    """The model's stock and the rules' history, both from one record of the files."""
    found = opened(path, choice or Choice(), name, unit)
    if isinstance(found, spm.Input):
        return of_input(found, rule_index)
    history: History | InputError
    try:
        with blamed(path):
            named = stock_name(path, name)
            history = history_of(found, rule_index, named, unit, "--rule-index")
    except InputError as error:  # such as effort without an index, which the model can still use
        if rule_index is not None:
            raise
        history = error
    try:
        given = input_of(found, path, name, unit)
    except InputError as error:
        # Only a lack of data passes over the model. A file that is misread must not.
        if isinstance(history, History) and (shortage := _shortage(history)):
            return Sources(shortage, history)
        lacking = "catch" in found.faults or found.lacks_index or "Too few" in str(error)
        raise (history if isinstance(history, InputError) and lacking else error) from None
    return Sources(given, history if isinstance(history, History) else str(history), found)


def read(source: Any, history: History | None) -> tuple[Sources, dict[str, Any]]:
    """Any source of the decision tree, and what identifies its file."""
    origin = {}
    if isinstance(source, History):
        found = of_history(source)
    elif isinstance(source, spm.Stock | spm.Input):
        whole = source if isinstance(source, spm.Input) else spm.Input(source, spm.Model())
        found = of_input(whole)
    elif isinstance(source, Sources):
        found = source
    elif isinstance(source, str | os.PathLike):
        found, origin = of_file(source), {"files": [describe_file(source)]}
    else:
        raise InputError(
            f"Give a path, a spm.Stock or a hcr.History, not a {type(source).__name__}."
        )
    return found if history is None else found._replace(history=history), origin
