"""Names that a user types: a mistyped key or keyword gets the nearest right one."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn, TypeVar

from spm._common.errors import InputError, unknown

Value = TypeVar("Value")
Called = TypeVar("Called", bound=Callable[..., Any])


class UnknownKey(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError would put the message in quotes


class UnknownKeyword(InputError, TypeError):
    pass


def missing(kind: str, key: object, known: Iterable[Any]) -> UnknownKey:
    return UnknownKey(str(unknown(kind, key, map(str, known))))


class Named(dict[Any, Value]):
    """A dictionary of results. `kind` is what to call a key that it lacks."""

    def __init__(self, entries: Any = (), kind: str = "name") -> None:
        super().__init__(entries)
        self._kind = kind

    def __missing__(self, key: object) -> NoReturn:
        raise missing(self._kind, key, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self), self._kind)


class ReadOnly(Named[Value]):
    _REFUSAL = "This is read-only. Take a copy with dict() to change it."

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(self._REFUSAL)

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def keywords(**other_names: str) -> Callable[[Called], Called]:
    """For a public function or class: refuse a mistyped keyword, and name the nearest.

    `other_names` are further keywords, each with the argument that it stands for. So a thing can
    have one name everywhere, while the names of earlier releases keep working.
    """

    def decorate(called: Any) -> Any:
        if inspect.isfunction(called):
            return _checked(called, called.__name__, other_names)
        called.__init__ = _checked(called.__init__, called.__name__, other_names)
        return called

    return decorate


def _checked(function: Any, label: str, other_names: Mapping[str, str]) -> Callable[..., Any]:
    parameters = inspect.signature(function).parameters
    takes_any = any(one.kind == one.VAR_KEYWORD for one in parameters.values())

    @functools.wraps(function)
    def call(*arguments: Any, **given: Any) -> Any:
        for name in given.keys() - parameters.keys():
            if name in other_names:
                if other_names[name] in given:
                    raise UnknownKeyword(f"{name} and {other_names[name]} are the same. Keep one.")
                given[other_names[name]] = given.pop(name)
            elif not takes_any:
                known = [word for word in parameters if word != "self" and word[0] != "_"]
                raise UnknownKeyword(str(unknown(f"argument of {label}:", name, known)))
        return function(*arguments, **given)

    return call
