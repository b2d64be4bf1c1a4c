"""The settings of the checks, which are refused before anything is fitted."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from spm._common.errors import InputError, count, unknown

Grading: TypeAlias = Literal["graded", "strict"]
GRADINGS = ("graded", "strict")
MOST_PEELS, MOST_RESTARTS, MOST_REPLICATES, MOST_SEED = 100, 10_000, 100_000, 2**52
FEWEST_RHO_REPLICATES = 19  # with fewer, p cannot reach 0.05
_REVIEWED = range(3, 8)


def peels(given: object) -> int:
    return count(given, "The number of peels", most=MOST_PEELS)


def restarts(given: object) -> int:
    return count(given, "The number of restarts", most=MOST_RESTARTS)


def replicates(given: object, least: int = 1) -> int:
    return count(given, "The number of replicates", least=least, most=MOST_REPLICATES)


def seed(given: object) -> int:
    return count(given, "The seed", least=0, most=MOST_SEED)


def grading(given: Any) -> Grading:
    if given not in GRADINGS:
        raise unknown("grading", given, GRADINGS)
    return given


def short_lived(given: object) -> bool:
    if not isinstance(given, bool):
        raise InputError(f"short_lived must be True or False, not {given!r}.")
    return given


def decisions(given: object) -> dict[int, str]:
    """The reviewer's reasons by criterion, in order."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(
            "accept must give a reason for each criterion's number, as in"
            f' {{4: "the reason"}}, not {given!r}.'
        )
    found = {}
    for key, reason in given.items():
        number = next((n for n in range(1, 8) if str(n) == str(key).strip()), None)
        if number is None:
            raise InputError(f"There is no criterion {key!r} to accept. Give a number from 3 to 7.")
        if number not in _REVIEWED:
            raise InputError(
                f"Criterion {number} cannot be accepted: without convergence and finite variances"
                " there is no estimate to review. Only criteria 3 to 7 can."
            )
        if not isinstance(reason, str) or not any(sign.isalnum() for sign in reason):
            raise InputError(
                f"Accepting criterion {number} needs a reason in words, which goes on record beside"
                " the advice."
            )
        if number in found:
            raise InputError(f"Criterion {number} is accepted twice. Keep one reason.")
        found[number] = " ".join(reason.split())
    return dict(sorted(found.items()))
