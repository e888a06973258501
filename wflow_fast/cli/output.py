"""The files that subcommands write. They are checked first, since solving may take long."""

import importlib.util
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wflow_fast.errors import InputError
from wflow_fast.io.write.output import atomic_output

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".webp", ".eps")


def check_output(path: str, *inputs: str) -> None:
    """Refuse a `path` that cannot be written, or that would destroy one of the `inputs`."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
    if target.exists() and any(Path(name).exists() and target.samefile(name) for name in inputs):
        raise InputError(f"{path} is an input; write to another file")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def check_plot(path: str) -> None:
    """Refuse a picture that cannot be drawn or written."""
    if Path(path).suffix.lower() not in _PICTURES:
        raise InputError(f"cannot tell the format of {path}: end it in {', '.join(_PICTURES)}")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("plots need an extra: pip install 'wflow-fast[plot]'")
    check_output(path)


def save_plot(path: str, draw: Callable[[Any], object]) -> None:
    """Write the picture that `draw` puts on the axes that it is given."""
    from matplotlib.figure import Figure  # here, since it is an extra and slow to import

    figure = Figure(figsize=(10, 5.5), layout="constrained")
    draw(figure.subplots())
    with atomic_output(path) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)
