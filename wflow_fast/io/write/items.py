"""Instances, schedules and results as CSV, JSON or Parquet."""

from typing import Any

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io import certificates
from wflow_fast.io.breaks import BREAKS_COLUMN, as_cells, as_columns
from wflow_fast.io.find.json_tables import BREAKS_MEMBER, FORMAT, MACHINES_COLUMN
from wflow_fast.io.write.formats import output_format, write_csv, write_json, write_parquet
from wflow_fast.io.write.output import StrPath, text_output
from wflow_fast.model.arrays import Array
from wflow_fast.model.certificate import Certificate
from wflow_fast.model.instance import Instance, core_of, format_version
from wflow_fast.model.result import Result
from wflow_fast.model.schedule import Schedule, stated_completion
from wflow_fast.model.summary import counts_of


def write(
    item: Result | Schedule | Instance | Certificate, path: StrPath, *, table: str = "pieces"
) -> None:
    """Write a file, which appears whole or not at all.

    Parameters
    ----------
    item
        What to write. A certificate needs JSON.
    path
        Ends in .csv, .tsv, .json or .parquet, and then in .gz for gzip. "-" prints CSV.
    table
        Of a schedule, "pieces" or "jobs". JSON holds both, and the figures of a result.
    """
    suffix = output_format(path)
    if table not in ("pieces", "jobs"):
        raise InputError(f"table must be 'pieces' or 'jobs', not {table!r}")
    if not isinstance(item, Result | Schedule | Instance | Certificate):
        raise InputError(f"cannot write {type(item).__name__}")
    if isinstance(item, Certificate):
        check_certificate_path(path)
    if suffix == ".json" or isinstance(item, Certificate):
        document = _document(item)
        with text_output(path) as stream:
            write_json(document, stream)
        return
    if isinstance(item, Instance):
        columns = _with_system(_jobs_of(item), item)
    else:
        schedule = item.schedule if isinstance(item, Result) else item
        is_of_jobs = table == "jobs"
        columns = (
            _with_system(item.job_table(), schedule.instance)
            if is_of_jobs
            else _pieces_of(schedule)
        )
    if suffix == ".parquet":
        write_parquet(columns, path)
    else:
        with text_output(path) as stream:
            write_csv(columns, stream, suffix)


def check_certificate_path(path: StrPath) -> None:
    """Refuse any format but JSON."""
    if output_format(path) != ".json":
        raise InputError(f"a certificate is written as JSON, so end {path} in .json")


def report(item: Result | Schedule) -> dict[str, Any]:
    """The figures of `item` for JSON, with the columns from which its jobs were read."""
    if isinstance(item, Result):
        instance, figures = item.schedule.instance, item.to_dict()
    else:
        instance = item.instance
        figures = counts_of(instance) | {"objective": item.objective}
    figures |= item.statistics()
    source = core_of(instance).source
    origin = {"columns": source.columns, "notes": source.notes} if source else {}
    return _heading(instance) | figures | origin


def _jobs_of(instance: Instance) -> dict[str, Array]:
    labels = {} if instance.ids is None else {"id": instance.ids}
    names = ("release", "processing", "weight")
    return labels | {name: getattr(instance, name) for name in names}


def _with_system(jobs: dict[str, Array], instance: Instance) -> dict[str, Array]:
    if instance.machines > 1:
        jobs = jobs | {MACHINES_COLUMN: np.full(len(instance), instance.machines)}
    breaks = core_of(instance).breaks
    return jobs | ({BREAKS_COLUMN: as_cells(breaks, len(instance))} if breaks else {})


def _breaks_of(instance: Instance) -> dict[str, Any]:
    breaks = core_of(instance).breaks
    return {BREAKS_MEMBER: as_columns(breaks)} if breaks else {}


def _pieces_of(schedule: Schedule) -> dict[str, Array]:
    """On several machines, the times that decide the cost need the pieces as their proof."""
    pieces = schedule.piece_table()
    if schedule.instance.machines > 1 and stated_completion(schedule) is not None:
        pieces["completion"] = schedule.job_table()["completion"][schedule.job]
    return pieces


def _heading(instance: Instance) -> dict[str, Any]:
    return {"format": FORMAT, "version": format_version(instance)}


def _document(item: Result | Schedule | Instance | Certificate) -> dict[str, Any]:
    if isinstance(item, Certificate):
        return certificates.document_of(item)
    if isinstance(item, Instance):
        return _heading(item) | counts_of(item) | {"job_table": _jobs_of(item)} | _breaks_of(item)
    schedule = item.schedule if isinstance(item, Result) else item
    tables = {"job_table": item.job_table(), "pieces": _pieces_of(schedule)}
    if stated_completion(item) is not None and schedule.instance.machines == 1:
        del tables["pieces"]  # they end earlier than the times that decide the cost
    return report(item) | tables | _breaks_of(schedule.instance)
