"""Where the weights come from: a column of numbers, a column of labels, or a rule."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Blame, Table
from wflow_fast.io.choose.names import Choice, candidates, find_column, parse_name
from wflow_fast.io.convert.values import Field, read_values
from wflow_fast.io.labels import as_labels, read_labels
from wflow_fast.io.messages import option
from wflow_fast.model.arrays import Array
from wflow_fast.model.core import WEIGHT_RULES

_WEIGHT = {"weight", "weights"}
_RANK = {"priority", "priorities", "prio"}
_ALIKE = _WEIGHT | _RANK | {"wgt", "importance", "urgency", "penalty", "gewicht", "peso", "poids"}
_ALIKE |= {"weighted", "weighting", "weightage", "wght", "cost", "costs", "w1", "bobot", "权重"}


def choose_weights(
    table: Table, choice: Choice, is_mapped: bool, decimal: str | None
) -> tuple[int | str | None, Table]:
    """A column, the name of a rule, or None; and the table with notes on what may be weights."""
    if choice in WEIGHT_RULES and not is_mapped and not candidates(table.names, "weight", choice):
        return (None if choice == "equal" else choice), table
    if (found := find_column(table, "weight", choice)) is not None:
        return found, table
    words = [parse_name(name).words for name in table.names]
    # Beside turnaround or completion times, WT is the waiting time.
    has_results = any(candidates(table.names, role) for role in ("flow", "completion", "end"))
    signs = _ALIKE if has_results else _ALIKE | {"wt"}
    alike = [
        at
        for at, name in enumerate(words)
        if signs.intersection(name) or _ends_in_weight(table, at)
    ]
    if is_mapped:
        if len(alike) != 1:
            raise InputError(f"{table.label}: name the column of labels with {option('weight')}")
        return alike[0], table
    ending = [at for at in alike if _ends_in_weight(table, at)]
    if len(ending) == 1 and _holds_weights(table, ending[0], decimal):
        name = table.names[ending[0]]
        note = f"column {name!r} was taken as the weight; if not, use {option('weight', 'equal')}"
        return ending[0], table.noting(note)
    for at in alike:
        name = table.names[at]
        reason = "though it may hold weights; if so"
        if _RANK.intersection(words[at]) and not _ends_in_weight(table, at):
            reason = (
                "since a priority is often a rank and not a weight; if larger means more important"
            )
        table = table.noting(
            f"column {name!r} was left out, {reason}, use {option('weight', name)}"
        )
    return None, table


def _ends_in_weight(table: Table, column: int) -> bool:
    return parse_name(table.names[column]).stem.endswith(tuple(_WEIGHT))


def _holds_weights(table: Table, column: int, decimal: str | None) -> bool:
    try:
        values = read_values(table, {"": Field(column, "weight", is_amount=True)}, decimal)[""]
    except InputError:
        return False
    return values.dtype.kind in "iuf"


def checked_map(weight_map: Mapping[Any, float]) -> dict[str, float]:
    """The weight of each label, by its text."""
    if not isinstance(weight_map, Mapping):
        raise InputError(f"weight_map must map labels to weights, not be {weight_map!r:.60}")
    for label, weight in weight_map.items():
        if not (isinstance(weight, numbers.Real) and 0 <= float(weight) < math.inf):
            raise InputError(f"weight_map gives {label!r} the weight {weight!r}, not a number >= 0")
    return dict(zip(as_labels(list(weight_map)), weight_map.values(), strict=True))


def mapped_weights(table: Table, column: int, weight_map: dict[str, float]) -> Array:
    """The weights of the labels in `column`. Case matters only where the map tells it apart."""
    labels, blame = read_labels(table, column), Blame(table, column, "weight")
    folded = {label.casefold(): weight for label, weight in weight_map.items()}
    folded = folded if len(folded) == len(weight_map) else {}
    known = {it: weight_map.get(it, folded.get(it.strip().casefold())) for it in set(labels)}
    if lacking := sorted(label for label, weight in known.items() if weight is None):
        fault = blame.invalid([known[it] is None for it in labels], "has no weight", labels)
        fault.advice = f"add {', '.join(map(repr, lacking[:10])):.200} to {option('weight_map')}"
        raise fault
    return np.array([known[label] for label in labels])
