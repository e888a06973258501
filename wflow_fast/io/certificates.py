"""The file of a certificate."""

import json
import os
from typing import Any

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.find.source import load
from wflow_fast.model.arrays import Array, as_column
from wflow_fast.model.certificate import Certificate

FORMAT, VERSION = "wflow-fast-certificate", 1
FIGURES = ("jobs", "machines", "lower_bound", "result_bound")


def document_of(certificate: Certificate) -> dict[str, Any]:
    """Durations count their own unit, since seconds as floats could lose digits."""
    figures, times = {name: getattr(certificate, name) for name in FIGURES}, certificate.times
    if times.dtype.kind == "m":
        figures["time_unit"], times = np.datetime_data(times.dtype)[0], times.view(np.int64)
    heading = {"format": FORMAT, "version": VERSION}
    return heading | figures | {"times": times, "prices": certificate.prices}


def read_certificate(source: str | os.PathLike[str]) -> Certificate:
    """Read the JSON file that `write` makes of a certificate. Only `verify_bound` checks it."""
    file = load(source)
    try:
        document = json.loads(file.data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.label} is not valid JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'{file.label} is not a certificate: its "format" must be "{FORMAT}"')
    if document.get("version") != VERSION:
        raise InputError(
            f"{file.label} has format version {document.get('version')!r}, "
            f"and this release reads version {VERSION}"
        )
    for name in (*FIGURES, "times", "prices"):
        kinds, wanted = ((int, float), "number") if name in FIGURES else ((list,), "list")
        if type(document.get(name)) not in kinds:
            raise InputError(f"{file.label} has no {wanted} {name!r}")
    times = _times(document["times"], document.get("time_unit"), file.label)
    prices = _numbers("prices", document["prices"], file.label).astype(float)
    return Certificate(times=times, prices=prices, **{name: document[name] for name in FIGURES})


def _times(cells: list[Any], unit: object, label: str) -> Array:
    try:
        if cells and all(isinstance(cell, str) for cell in cells):
            return np.array(cells, "M8")
        counts = _numbers("times", cells, label)
        return counts if unit is None else counts.astype(f"m8[{unit}]", casting="same_kind")
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{label} has times that cannot be read: {error}") from None


def _numbers(name: str, cells: list[Any], label: str) -> Array:
    return as_column(name, cells, lambda name, index: f"{name}[{index}] of {label}").values
