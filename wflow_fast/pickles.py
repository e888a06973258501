"""Pickles hold a public name, a version and plain values, so that the inside is free to change."""

import dataclasses
import pkgutil
from typing import Any

from wflow_fast.errors import InputError
from wflow_fast.old_pickles import upgraded

# The latest. Raise it for a state that earlier releases would misread; others keep their version.
VERSION = 3

State = dict[str, Any]  # of numbers, text, arrays, other `Pickled` objects, and lists of those

_PACKAGES = "wflow_fast.geometric.polynomial", "wflow_fast.geometric", "wflow_fast"


class Pickled:
    """The base of the public classes. By default the state is the fields of a dataclass."""

    __slots__ = ()

    def _state(self: Any) -> State:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def _version(self) -> int:
        return 1

    def _restore(self, state: State) -> None:
        vars(self).update(state)

    def __reduce__(self) -> tuple[Any, ...]:
        kind = type(self)
        homes = (home for home in _PACKAGES if kind.__module__.startswith(f"{home}."))
        name = next((f"{home}:{kind.__name__}" for home in homes), kind)  # or a user's subclass
        return restore, (name, self._version(), self._state())

    def __setstate__(self, state: State) -> None:
        self._restore(upgraded(state))  # only pickles without a version get here


def restore(name: str | type[Pickled], version: int, state: State) -> Pickled:
    """What every pickle calls, so it must keep its name and place."""
    if version > VERSION:
        raise InputError(
            f"the pickle has version {version}, and this release reads up to {VERSION}; "
            "upgrade wflow-fast"
        )
    kind = pkgutil.resolve_name(name) if isinstance(name, str) else name
    item: Pickled = kind.__new__(kind)
    item._restore(state)
    return item
