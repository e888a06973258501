"""Preemptive weighted flow time on one machine or several, with a proven lower bound."""

# Everything loads at its first use, so the command is in charge of Ctrl-C before the slow imports.
import importlib
from typing import TYPE_CHECKING

__version__ = "0.2.0"

_SUBPACKAGES = ("geometric", "plot")

if TYPE_CHECKING:
    from wflow_fast import geometric as geometric
    from wflow_fast import plot as plot
    from wflow_fast.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name in _SUBPACKAGES:
            return importlib.import_module(f"{__name__}.{name}")
        api = importlib.import_module(f"{__name__}.api")
        if name not in ("__all__", *api.__all__):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(api, name)
        return globals()[name]

    def __dir__() -> list[str]:
        # Without "plot", since `help` would load it, and it needs an extra.
        return sorted([*__getattr__("__all__"), "geometric", "__version__"])
