"""One source of data, read both for the model and for the empirical rules."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

import spm
from hcr import History
from hcr._empirical import readers
from spm import InputError
from spm._readers import files, read_chosen
from spm._readers.choice import Choice, listed
from spm._readers.files import Source
from spm._series import SAME_TIME
from spm._stock import FEWEST_OBSERVATIONS


class Sources(NamedTuple):
    """Each part, or why the data do not allow it."""

    model: spm.Input | str
    history: History | str

    @property
    def name(self) -> str:
        if isinstance(self.history, History):
            return self.history.name
        return self.model.stock.name if isinstance(self.model, spm.Input) else ""


def _shortage(history: History) -> str:
    """Why no model can be fitted to a history, if that is so."""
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
    stock = spm.Stock(_catch(history), index, name=history.name)
    return Sources(spm.Input(stock, spm.Model()), history)


def of_input(given: spm.Input, rule_index: str | None = None) -> Sources:
    try:
        return Sources(given, History.from_stock(given.stock, rule_index))
    except InputError as error:
        if rule_index is not None:
            raise
        return Sources(given, str(error))


def is_input_list(source: Source, choice: Choice) -> bool:
    with files.blamed(source):
        return isinstance(files.contents(source, choice), str)


def of_file(
    path: Source,
    choice: Choice | None = None,
    rule_index: str | None = None,
    name: str | None = None,
    unit: str | None = None,
) -> Sources:
    chosen = choice or Choice()
    catch, indices = chosen.catch, chosen.indices

    def for_model(catch: str | None, indices: Any) -> spm.Input:
        return read_chosen(path, chosen.replace(catch=catch, indices=indices), name, unit)

    if is_input_list(path, chosen):
        return of_input(for_model(catch, indices), rule_index)
    if rule_index is None and len(listed(indices)) > 1:
        return of_input(for_model(catch, indices))
    index = rule_index or next(iter(listed(indices)), None)
    try:
        history, columns = readers.read(path, chosen, index, name, unit, "--rule-index")
    except InputError as error:  # such as effort without an index, which the model can still use
        try:
            given = for_model(catch, indices)
        except InputError:
            raise error from None
        if (given.stock.catch.duration < 1 - SAME_TIME).any():
            return of_input(given, rule_index)
        if rule_index is not None:
            raise
        return Sources(given, str(error))

    try:
        given = for_model(
            columns.get("catch", columns.get("landings")),
            indices or (None if rule_index else [columns["index"]]),
        )
    except InputError:
        # Only a lack of data passes over the model. A file that is misread must not.
        if shortage := _shortage(history):
            return Sources(shortage, history)
        raise
    if "catch" not in columns and "discards" in columns:
        if (history.catch > 0).sum() < FEWEST_OBSERVATIONS:
            return Sources(_shortage(history), history)
        others = {part: getattr(given.stock, part) for part in ("effort", "covariate")}
        stock = spm.Stock(_catch(history), given.stock.indices, name=history.name, **others)
        given = dataclasses.replace(given, stock=stock._remarked(history.notes))
    return Sources(given, history)
