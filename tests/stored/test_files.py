"""Files that users stored with any release open whole, and new pickles name nothing private."""

import copy
import json
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import pytest

import wflow_fast as wf
from tests.stored.keep import RELEASES
from tests.stored.samples import TABLES, facts, objects
from wflow_fast import pickles

SHARED = Path(__file__).parents[3] / "shared" / "data"
FOLDERS = [*RELEASES, SHARED / "stored-d30d81c", SHARED / "stored-7b04b0d"]

each_kind = pytest.mark.parametrize("kind", TABLES)
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def all_facts(found):
    return {name: facts(each) for name, each in found.items()}


@each_kind
@each_release
def test_pickles_of_a_release_show_all_that_they_did_and_can_be_stored_again(release, kind):
    known = json.loads((release / f"{kind}.facts.json").read_text("utf-8"))
    found = pickle.loads((release / f"{kind}.pickle").read_bytes())
    assert all_facts(found) == known == all_facts(pickle.loads(pickle.dumps(found)))
    assert found["geometric"].paper_objective == found["geometric"].objective
    assert "lower bound" in str(found["geometric"])
    assert wf.solve(found["instance"], warm_start=found["rule"]).status == "optimal"


@each_kind
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_tables_of_a_release_give_the_jobs_and_schedule_of_its_pickle(folder, kind):
    if not folder.exists():
        pytest.skip("the shared data is absent")
    found = pickle.loads((folder / f"{kind}.pickle").read_bytes())
    instance, result = found["instance"], found["result"]
    for path in [*folder.glob(f"{kind}.instance.*"), folder / f"{kind}.result.json"]:
        read = wf.read(path)
        assert (read.release == instance.release).all()
        assert (read.weight == instance.weight).all()
        assert wf.simulate(read).objective == wf.simulate(instance).objective
        assert instance.ids is None or (read.ids == instance.ids).all()
    schedules = [*folder.glob(f"{kind}.jobs.?sv"), *folder.glob(f"{kind}.pieces.*")]
    for path in [*schedules, folder / f"{kind}.result.json"]:
        assert wf.read_schedule(path, instance).objective == pytest.approx(result.objective)
    for path in [*folder.glob(f"{kind}.sharing.json"), *folder.glob(f"{kind}.ps.json")]:
        shared = wf.simulate(instance, "ps").objective
        assert wf.read_schedule(path, instance).objective == pytest.approx(shared)
    paper = found["geometric"]
    assert paper.reduction.cost(paper.selection) == paper.covering_cost


@each_release
def test_a_pickle_of_a_release_loads_before_anything_is_imported(release):
    code = "import pickle, sys; print(*pickle.load(sys.stdin.buffer))"
    stored = (release / "integers.pickle").read_bytes()
    assert b"geometric" in subprocess.check_output([sys.executable, "-c", code], input=stored)


@each_kind
def test_new_pickles_hold_plain_values_and_lose_nothing(kind):
    found = {name: it for name, it in objects(kind).items() if isinstance(it, pickles.Pickled)}
    stored = pickle.dumps(found)
    texts = {text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)}
    modules = {text for text in texts if text.startswith("wflow") and ":" not in text}
    assert modules == {"wflow_fast.pickles", "wflow_fast.errors"}
    loaded = pickle.loads(stored)
    assert all_facts(loaded) == all_facts(found) == all_facts(copy.deepcopy(found))
    assert loaded["result"].schedule.instance is loaded["instance"]
    assert loaded["geometric"].paper_objective == found["geometric"].paper_objective


def test_a_pickle_from_a_later_release_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(wf.Instance, "_version", lambda _: pickles.VERSION + 1)
        stored = pickle.dumps(wf.Instance([0], [1]))
    with pytest.raises(wf.InputError, match="upgrade wflow-fast"):
        pickle.loads(stored)


class Labelled(wf.Instance):
    pass


def test_a_subclass_stays_one():
    assert type(pickle.loads(pickle.dumps(Labelled([0], [1])))) is Labelled
