"""Instances, schedules and results as CSV, JSON or Parquet."""

from typing import Any

from wflow_fast.errors import InputError
from wflow_fast.io.find.json_tables import FORMAT, VERSION
from wflow_fast.io.write.formats import output_format, write_csv, write_json, write_parquet
from wflow_fast.io.write.output import StrPath, text_output
from wflow_fast.model.arrays import Array
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.result import Result
from wflow_fast.model.schedule import Schedule, stated_completion


def write(item: Result | Schedule | Instance, path: StrPath, *, table: str = "pieces") -> None:
    """Write a file, which appears whole or not at all.

    Parameters
    ----------
    item
        What to write.
    path
        Ends in .csv, .tsv, .json or .parquet, and then in .gz for gzip. "-" prints CSV.
    table
        Of a schedule, "pieces" or "jobs". JSON holds both, and the figures of a result.
    """
    suffix = output_format(path)
    if table not in ("pieces", "jobs"):
        raise InputError(f"table must be 'pieces' or 'jobs', not {table!r}")
    if not isinstance(item, Result | Schedule | Instance):
        raise InputError(f"cannot write {type(item).__name__}")
    if suffix == ".json":
        with text_output(path) as stream:
            write_json(_document(item), stream)
        return
    if isinstance(item, Instance):
        columns = _jobs_of(item)
    else:
        columns = item.job_table() if table == "jobs" else item.piece_table()
    if suffix == ".parquet":
        write_parquet(columns, path)
    else:
        with text_output(path) as stream:
            write_csv(columns, stream, suffix)


def report(item: Result | Schedule) -> dict[str, Any]:
    """The figures of `item` for JSON, with the columns from which its jobs were read."""
    if isinstance(item, Result):
        instance, figures = item.schedule.instance, item.to_dict()
    else:
        instance = item.instance
        figures = {"jobs": len(instance), "objective": item.objective}
    figures |= item.statistics()
    source = core_of(instance).source
    origin = {"columns": source.columns, "notes": source.notes} if source else {}
    return {"format": FORMAT, "version": VERSION} | figures | origin


def _jobs_of(instance: Instance) -> dict[str, Array]:
    labels = {} if instance.ids is None else {"id": instance.ids}
    names = ("release", "processing", "weight")
    return labels | {name: getattr(instance, name) for name in names}


def _document(item: Result | Schedule | Instance) -> dict[str, Any]:
    if isinstance(item, Instance):
        return {
            "format": FORMAT,
            "version": VERSION,
            "jobs": len(item),
            "job_table": _jobs_of(item),
        }
    tables = {"job_table": item.job_table(), "pieces": item.piece_table()}
    if stated_completion(item) is not None:
        del tables["pieces"]  # they end earlier than the times that decide the cost
    return report(item) | tables
