"""Objects of every public class, and all that a user can read from them."""

import io
import json
import pickle
import zlib

import numpy as np

import wflow_fast as wf
from wflow_fast.geometric import polynomial

TABLES = {
    "integers": "name,release,processing,weight\nb,4,3,9\na,0,6,1\nc,1,0,2\nd,5,1,7\ne,30,2,1\n",
    "reals": "release,processing,weight\n0.1,0.3333333333333333,1.5\n0.2,0.1,7\n0.25,0.2,0.5\n",
    "dates": "release,processing\n2025-03-01T09:00:00,90\n2025-03-01T09:00:30,20\n",
}
FILES = {
    "instance.json": ("instance", {}),
    "instance.csv": ("instance", {}),
    "result.json": ("result", {}),
    "pieces.csv": ("result", {}),
    "jobs.tsv": ("result", {"table": "jobs"}),
    "instance.parquet": ("instance", {}),
    "pieces.parquet": ("result", {}),
    "sharing.json": ("sharing", {}),
}


def objects(kind):
    instance = wf.read(io.StringIO(TABLES[kind]), **({"ids": "name"} if kind == "integers" else {}))
    rule = wf.simulate(instance, "balanced")
    idle = rule.completion + np.array(5).astype((rule.completion - instance.release).dtype)
    found = {
        "instance": instance,
        "rule": rule,
        "idle": wf.Schedule.from_completion(instance, idle),
        "pieces": wf.Schedule.from_pieces(instance, rule.job, rule.start, rule.end),
        "sharing": wf.simulate(instance, "ps"),
        "turns": wf.simulate(instance, "rr", quantum=0.25),
        "result": wf.solve(instance),
        "comparison": wf.compare(instance, ["srpt", "fifo"]),
        "geometric": wf.geometric.solve(instance, offsets=3),
        "inspected": wf.geometric.solve(instance, epsilon=1),
        "reduction": wf.geometric.reduce(instance, branching=3),
        "failure": wf.Failure(3, wf.InputError("no jobs")),
    }
    facts(found["inspected"])  # fills its caches, which the first release pickled too
    if kind == "integers":
        found["scaled"] = wf.geometric.solve(instance, scale=True)
        found["scaling"] = polynomial.scale(instance)
        construction = polynomial.Construction(found["reduction"])
        found["guess"] = construction.consistent_solution(rule).guess(construction.cells[-1])
        found["tables"] = found["reduction"].strips, found["result"].history
    return found


_RESULT = "schedule objective lower_bound gap status stop_reason runtime history"
_FIRST_PASS = "covering_cost truncated enumeration reduction prefixes selection"
_READABLE = {
    "Instance": "release processing weight ids resolution",
    "Schedule": "instance objective completion job start end",
    "Result": _RESULT,
    "GeometricResult": f"{_RESULT} {_FIRST_PASS}",
    "Reduction": "instance epsilon branching cells strips rectangles rays",
    "Comparison": "contenders best speed",
    "Contender": "name objective ratio_low ratio_high schedule",
    "Failure": "index error",
    "Scaling": "original release processing weight job instance",
}


def facts(item):
    """What the first release shows of `item`, as values that JSON keeps."""
    if names := _READABLE.get(type(item).__name__):
        return {name: facts(getattr(item, name)) for name in names.split()}
    if isinstance(item, np.ndarray):
        text = " ".join(map(str, item.ravel()))
        return f"{item.dtype}: {text if len(text) < 200 else zlib.crc32(text.encode())}"
    if hasattr(item, "_asdict"):
        return {name: facts(value) for name, value in item._asdict().items()}
    return [facts(each) for each in item] if isinstance(item, tuple) else repr(item)


def store(folder):
    folder.mkdir()
    for kind in TABLES:
        found = objects(kind)
        (folder / f"{kind}.pickle").write_bytes(pickle.dumps(found))
        known = {name: facts(each) for name, each in found.items()}
        (folder / f"{kind}.facts.json").write_text(json.dumps(known) + "\n")
        for ending, (name, options) in FILES.items():
            wf.write(found[name], folder / f"{kind}.{ending}", **options)
