"""Times between the ticks of an exact instance, which processor sharing and round robin reach.

They are given as finely as the user's kind of time allows: numbers as floats, and dates and
durations in the finest unit that holds them. Integers beyond 2^53 have nothing between them.
"""

from typing import NamedTuple

import numpy as np

from wflow_fast.model.arrays import FLOAT_INTEGERS, TIME_UNITS, Array
from wflow_fast.model.core import Core
from wflow_kernels.support.jobs import LIMIT, Floats, Ints


def finest_parts(core: Core) -> int:
    """Into how many parts the user's kind of time can divide a tick."""
    release, (origin, time, *_) = core.columns[0], core.units
    last_release = int(release.most * 10 ** (time.places - release.places * (release.kind != "f")))
    span = max(core.horizon, last_release - origin)
    reach = max(-origin, abs(origin + span), 1)
    if release.kind not in "mM":
        return max(FLOAT_INTEGERS // max(reach, span), 1)
    finer = (10 ** (places - time.places) for places in TIME_UNITS if places > time.places)
    return max((it for it in finer if reach * it < 2**63 and span * it <= LIMIT), default=1)


def times_in_parts(core: Core, counts: Ints, parts: int) -> Array:
    """Instants that count `parts` of a tick: at most the finest, and for dates a divisor of it."""
    if parts == 1:
        return core.units.times(counts)
    origin, time = core.units.origin, core.units.time
    if (kind := core.columns[0].kind) not in "mM":
        return (counts + origin * parts) / (parts * 10.0**time.places)
    finest = finest_parts(core)
    unit = TIME_UNITS[time.places + len(str(finest)) - 1]
    return (counts * (finest // parts) + origin * finest).view(f"{kind}8[{unit}]")


def nearest_times(core: Core, ticks: Ints, fraction: Floats) -> Array:
    """The instants nearest to `ticks` and a `fraction` of one more."""
    finest = finest_parts(core) if core.units.time.exact else 1
    if finest == 1:
        return core.units.times(ticks + (fraction >= 0.5))
    if core.columns[0].kind in "mM":
        counts = ticks * finest + np.rint(fraction * finest).astype(np.int64)
        return times_in_parts(core, counts, finest)
    times = fraction + (ticks + core.units.origin)
    return times / 10.0**core.units.time.places if core.units.time.places else times


class OwnTimes(NamedTuple):
    """The completion times of all jobs, in the user's units and order."""

    completion: Array
    fine_flow: Floats | None = None  # far from time 0, it keeps the digits between ticks

    @classmethod
    def of(cls, core: Core, times: Array, flow_ticks: Floats | None) -> "OwnTimes":
        """From those of the core's jobs; the others complete at their release."""
        count, completion, flow = len(core.columns[0].values), times, None
        if core.order is not None:
            completion = core.columns[0].values.astype(times.dtype)
            completion[core.order] = times
        if flow_ticks is not None:
            flow = np.zeros(count)
            flow[slice(None) if core.order is None else core.order] = (
                flow_ticks / 10.0**core.units.time.places
            )
        return cls(completion, flow)


def own_times(core: Core, completion: Ints, parts: int = 1) -> OwnTimes:
    """From a kernel's answer that counts `parts` of a tick."""
    flow = None if parts == 1 else (completion - core.jobs.release * parts) / parts
    return OwnTimes.of(core, times_in_parts(core, completion, parts), flow)


def spacing(times: Array) -> Floats:
    """The distance from each of `times` to the next that its type holds; in seconds for dates."""
    if times.dtype.kind == "f":
        return np.asarray(np.spacing(abs(times)))
    if times.dtype.kind == "i":
        return np.ones(len(times))
    step = np.ones(len(times), times.dtype.str.replace("M", "m"))
    return np.asarray(step / np.timedelta64(1, "s"))
