"""Which column holds what: by the name that the user gave, or else by the usual names."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Table
from wflow_fast.io.convert.durations import NANOSECONDS, is_unit
from wflow_fast.io.messages import option

Choice = str | int | None  # a column's name, or its number counted from 1

# Each role's names without case and spacing. All may end in "time", and start with "job". Those
# after the bar have other meanings too, so they count only where the table has none before it.
_USUAL = {
    "release": "release releasedate released r rj at arrival arrive arrived arrivedat submit "
    "submitted submittedat submission timestamp | ri releases releasedates arrivals arrivaldate "
    "submitdate submissiondate timesubmit timesubmission",
    "processing": "processing process p pj duration bt burst cpuburst run running service "
    "execution exec elapsed | pi durations elapsedraw timeelapsed real",
    "weight": "weight weights w wj | wi ω ωj ωi",
    "start": "start begin from | started startedat starting startdate st firststart",
    "end": "end stop finish to | ended endedat enddate finished finishedat finishing ft",
    "completion": "completion completed c cj | ci ct complete completedat departure exit",
    "flow": "turnaround tat flow sojourn | jct",
    "wait": "waiting wait wt",
    "machine": "machine machineid | server serverid replica worker processor core node host",
}
_ONLY_WITH_TIME = {"process", "run", "running", "service", "execution", "exec", "real", "exit"}
_IDS = ["id", "jobid", "jobnumber", "taskid", "processid", "pid", "requestid", "jobidraw"]
_IDS += ["job", "task", "process", "jobname", "name"]  # the most specific first
_IDS += ["idnumber", "processes", "processname", "processno", "taskname"]

_VAGUE_UNIT = re.compile(
    r"m|(mo|month|quarter|yr|year|shift|tick|cycle|slot|workday)s?"
    r"|(work|working|business|man|person) (day|week)s?"
)
_GLUED_UNIT = re.compile(  # as in "durationms"
    r"(time|stamp|duration|arrival|release|submit|burst|elapsed|latency)"
    rf"(?=(?:{'|'.join(unit for unit in NANOSECONDS if len(unit) > 1)})\s*$)"
)
_WORD = re.compile(r"[^\W_]+")


class Name(NamedTuple):
    """A column's name, taken apart."""

    words: tuple[str, ...]
    stem: str  # without case, spacing, punctuation, a unit, or a remark in brackets
    unit: str  # or a remark that may be one

    @property
    def key(self) -> str:
        """The name without case, spacing and punctuation."""
        return "".join(self.words)


@functools.lru_cache(maxsize=4096)
def parse_name(name: str) -> Name:
    """Take apart a name such as "Run time (ms)"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name)).casefold()
    outside, _, remark = spaced.replace("[", "(").partition("(")
    outside = _GLUED_UNIT.sub(r"\1 ", outside)
    stem, remark = _WORD.findall(outside), remark.strip(" .)]").removeprefix("in ")
    ending = _last_unit(stem) if len(outside) > 1 else ""
    unit = _unit_of(remark, ending or next(filter(_is_plural_unit, stem), ""))
    # "Release year" is a part of a date, and no rival to "Release date".
    if len(stem) > 1 and (ending.endswith("s") or (ending in NANOSECONDS and ending != "week")):
        stem = stem[: -len(ending.split())]
        stem = stem[:-1] if stem[-1:] == ["in"] else stem
    return Name(tuple(_WORD.findall(spaced)), "".join(stem), unit)


def _unit_of(remark: str, outside: str) -> str:
    """The unit in brackets; or else that `outside` them; or else a remark that may be one."""
    words = _WORD.findall(remark)
    if is_unit(remark) or (re.search(r"\d", remark) and _last_unit(words)):  # such as "10 ms"
        return remark
    is_symbol = len("".join(words)) < 3 or remark in ("tat", "utc")  # as in "Arrival time (AT)"
    return _last_unit(words) or outside or ("" if is_symbol else remark)


def _is_plural_unit(word: str) -> bool:
    """These are units anywhere in a name, unlike those in "min time" or "day of release"."""
    return word in NANOSECONDS and word.endswith("s") and len(word) > 1


def _last_unit(words: list[str]) -> str:
    endings = (" ".join(words[-2:]), "".join(words[-1:]))
    return next((end for end in endings if end in NANOSECONDS or is_vague(end)), "")


def plural_ending(name: str) -> str:
    """What a name such as "burst_jiffies" may count, though it is no unit that we know."""
    words = parse_name(name).words
    is_plural = len(words) > 1 and re.fullmatch(r"[a-z]{2,}[^su]s", words[-1])
    is_unit_like = is_plural and words[-1] not in ("times", "dates") and not is_usual(words[-1])
    return words[-1] if is_unit_like else ""


def is_usual(name: str) -> bool:
    """Whether `name` is a usual one for any role."""
    return id_column([name]) is not None or any(candidates([name], role) for role in _USUAL)


def is_vague(unit: str) -> bool:
    """Whether `unit` measures time, but has no fixed length."""
    return _VAGUE_UNIT.fullmatch(unit) is not None


@functools.cache
def _usual_stems(role: str) -> list[frozenset[str]]:
    ranks = []
    for bare in map(str.split, _USUAL[role].split("|")):
        stems = [stem for stem in bare if stem not in _ONLY_WITH_TIME]
        stems += [stem + ending for stem in bare for ending in ("time", "times")]
        ranks.append(frozenset(stems + ["job" + stem for stem in stems]))
    return ranks


def candidates(names: Sequence[str], role: str, choice: Choice = None) -> list[int]:
    """The columns that bear the chosen name or, without a choice, a usual one for `role`."""
    if choice is None:
        stems = [parse_name(name).stem for name in names]
        ranks = ([at for at, it in enumerate(stems) if it in usual] for usual in _usual_stems(role))
        return next(filter(None, ranks), [])
    if exact := [at for at, name in enumerate(names) if name == str(choice)]:
        return exact
    key = parse_name(str(choice)).key
    return [at for at, name in enumerate(names) if key and parse_name(name).key == key]


def id_column(names: Sequence[str]) -> int | None:
    """The column that labels the jobs, if there is one."""
    keys = [parse_name(name).key for name in names]
    return next((keys.index(key) for key in _IDS if key in keys), None)


def is_position(choice: Choice) -> bool:
    """Whether `choice` can be a column's number."""
    return re.fullmatch(r"[0-9]{1,9}", str(choice)) is not None


def difference(names: Sequence[str], choice: Choice) -> tuple[str, str] | None:
    """The two columns of a `choice` such as "End-Start", unless one column has that name."""
    if not isinstance(choice, str) or candidates(names, "", choice):
        return None
    for minus in re.finditer(r"[-\u2212]", choice):
        sides = choice[: minus.start()].strip(), choice[minus.end() :].strip()
        if all(is_position(side) or candidates(names, "", side) for side in sides):
            return sides
    return None


def has_columns(names: Sequence[str], choices: Mapping[str, Choice]) -> bool:
    """Whether `names` is a header: it names each of `choices` but numbers, and at least one."""
    named = [
        (role, side)
        for role, choice in choices.items()
        for side in difference(names, choice) or [choice]
        if not is_position(side)
    ]
    return bool(named) and all(candidates(names, *entry) for entry in named)


def find_column(table: Table, role: str, choice: Choice = None) -> int | None:
    """The one column for `role`; None if nothing was chosen and no name is usual."""
    found = candidates(table.names, role, choice)
    if len(found) > 1:
        rivals = " and ".join(f"{table.names[at]!r} (column {at + 1})" for at in found)
        advice = f"choose one with {option(role)}"
        raise InputError(f"{table.label}: {rivals} could each be the {role}; {advice}")
    if found or choice is None:
        return found[0] if found else None
    if is_position(choice) and 1 <= int(choice) <= len(table.names):
        return int(choice) - 1
    lack = f"{table.label} has no column {choice!r} for the {role}"
    raise InputError(f"{lack}; {_listing(table)}; {_advice(table, role)}")


def require_column(table: Table, role: str, choice: Choice = None) -> int:
    """The one column for `role`."""
    found = find_column(table, role, choice)
    if found is None:
        lack = f"{table.label} has no {role} column of a usual name"
        raise InputError(f"{lack}; {_listing(table)}; {_advice(table, role)}")
    return found


def _advice(table: Table, role: str) -> str:
    advice = f"choose one with {option(role)}"
    if role == "release":
        return f"{advice}, or release all jobs at time 0 with {option('no_release', True)}"
    if role == "weight":
        return f"{advice}, or one of the rules stretch, size and equal"
    starts = candidates(table.names, "start")
    ends = candidates(table.names, "end") or candidates(table.names, "completion")
    if role == "processing" and starts and ends:
        span = f"{table.names[ends[0]]}-{table.names[starts[0]]}"
        return f"take a difference with {option(role, span)}, or choose one"
    return advice


def _listing(table: Table) -> str:
    if not any(table.names):
        return f"it has no header, so its columns go by their numbers, 1 to {len(table.names)}"
    shown = ", ".join(f"{name!r:.40}" for name in table.names[:60])
    return f"its columns are {shown}{', ...' if len(table.names) > 60 else ''}"
