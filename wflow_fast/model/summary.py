"""The parts of the short reports that people read."""

import html
from collections.abc import Mapping, Sequence

from wflow_fast.model.instance import Instance, core_of, on_machines

_SHOWN = {"flow": ("mean", "p50", "p99", "max"), "wait": ("mean",), "stretch": ("mean", "max")}


def describe(instance: Instance) -> list[tuple[str, str]]:
    """Labelled lines on the jobs, and on the columns from which they were read."""
    load = f" at load {instance.load:.3g}" if 0 < instance.load < float("inf") else ""
    rows = [("jobs", f"{len(instance):,}{on_machines(instance)}{load}")]
    core = core_of(instance)
    notes = core.source.notes if core.source else ()
    if core.source:
        columns = core.source.columns
        used = [f"{argument} = {name!r}" for argument, name in columns.items()]
        rows.append(
            ("columns", ", ".join(used if "weight" in columns else [*used, "weights are 1"]))
        )
    if core.columns[0].kind in "mM":
        notes += ("plain numbers and the objective count seconds",)
    return rows + [("note", note) for note in notes]


def counts_of(instance: Instance) -> dict[str, int]:
    """The jobs; the machines if there are several, and the breaks if there are any."""
    breaks = core_of(instance).breaks
    machines = {"machines": instance.machines} if instance.machines > 1 else {}
    return {"jobs": len(instance)} | machines | ({"breaks": len(breaks.start)} if breaks else {})


def number(value: object) -> str:
    """A value for reading: integers in full, and real numbers to 12 digits."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.12g}" if isinstance(value, float) else str(value)


def rough(value: float) -> str:
    """A statistic for reading: four digits, or all that precede the point."""
    if isinstance(value, int) or (1000 <= abs(value) < 1e15):
        return f"{round(value):,}"
    return f"{value:,.4g}"


def figure_rows(figures: Mapping[str, int | float]) -> list[tuple[str, str]]:
    """Labelled lines on the statistics that matter most."""
    return [
        (name, ", ".join(f"{kind} {rough(figures[f'{kind}_{name}'])}" for kind in kinds))
        for name, kinds in _SHOWN.items()
    ]


def as_html(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> str:
    """A table for a notebook. Under a `header` the values align right, and otherwise left."""

    def cell(tag: str, text: str, side: str) -> str:
        # A notebook takes what stands between dollars for a formula, unless tags part them.
        shown = html.escape(text).replace("$", "<span>$</span>")
        return f'<{tag} style="text-align: {side}">{shown}</{tag}>'

    def line(cells: Sequence[str], tag: str) -> str:
        values = (cell(tag, text, "right" if header else "left") for text in cells[1:])
        return f"<tr>{cell('th', cells[0], 'left')}{''.join(values)}</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>"


def aligned(rows: Sequence[tuple[str, str]]) -> str:
    """Labels and values in two columns."""
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)
