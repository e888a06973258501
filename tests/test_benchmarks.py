"""The yardstick and the peers' models must be right, or the published comparison is not."""

import pytest

import wflow_fast as wf
from benchmarks import ablation, frontier
from benchmarks.common import as_lists, plain_wsrpt
from benchmarks.peers import __main__ as peers
from benchmarks.peers import contests
from benchmarks.peers.solvers import PEERS, Outcome, Setting
from tests.cases import as_instance, awkward_jobs
from tests.reference import scheduling

SMALL = [jobs for seed in range(120) if max(map(max, jobs := awkward_jobs(seed, most=7))) < 30]


def test_the_yardstick_runs_wsrpt():
    instance = wf.generate("uniform", 3000)
    assert plain_wsrpt(*as_lists(instance)) == wf.simulate(instance, "wsrpt").objective


@pytest.mark.parametrize(
    ("peer", "index"), [(peer, index) for peer in PEERS for index in range(len(PEERS[peer]))]
)
def test_every_model_finds_the_optimum(peer, index):
    if peer == "CP-SAT":
        pytest.importorskip("ortools")
    assert len(SMALL) > 20
    for jobs in SMALL:
        outcome = PEERS[peer][index].run(as_instance(jobs), 30)
        assert outcome.proven
        assert outcome.objective == pytest.approx(scheduling.optimum(jobs), abs=1e-3)


def test_a_peer_that_disagrees_ends_the_comparison(monkeypatch):
    wrong = Setting(lambda model, limit: Outcome(0.0, 1, 1, proven=True), "linked")
    monkeypatch.setattr(contests, "PEERS", {"wrong": [wrong]})
    with pytest.raises(RuntimeError, match="uniform, 8 jobs, seed 0: wrong"):
        contests.prove("uniform", 8, 0, 10)


def test_the_median_counts_only_slow_peers_and_our_proofs():
    def proof(theirs, ours, proven=True):
        outcomes = {"peer": Outcome(theirs, 1, 1, True), contests.OURS: Outcome(ours, 1, 1, proven)}
        return contests.Proof("uniform", 1, 0, 1, outcomes, {})

    proofs = [proof(0.9, 1e-9), proof(2, 0.5), proof(8, 0.5), proof(8, 0.001, proven=False)]
    assert contests.median_speed_up(proofs, "peer") == 4


def test_the_peers_command_writes_its_table_and_picture(tmp_path):
    pytest.importorskip("ortools")
    options = ["--families", "uniform", "--jobs", "8", "--seeds", "1", "--large", "100", "1000"]
    peers.main([*options, "--output", str(tmp_path)])
    jobs = zip(*as_lists(wf.generate("uniform", 8, load=2)), strict=True)
    row = f"| uniform | 8 | 0 | {scheduling.optimum(jobs):,} |"
    assert row in (tmp_path / "peers.md").read_text()
    assert (tmp_path / "peers.png").read_bytes().startswith(b"\x89PNG")


def test_the_frontier_is_the_last_size_before_a_failure(monkeypatch, capsys):
    assert frontier.longest_proof("uniform", 2, 500, seeds=3, limit=0) is None
    assert frontier.longest_proof("uniform", 0.9, 1, seeds=3, limit=30) > 0
    monkeypatch.setattr(frontier, "longest_proof", lambda *case: None if case[2] == 150 else 2)
    frontier.main(["--families", "heavy", "--loads", "2"])
    assert "| heavy | 2 | 100 | 2.00 s |" in capsys.readouterr().out


def test_the_picture_of_gaps_has_a_falling_line_for_each_family(tmp_path):
    pytest.importorskip("matplotlib")
    from benchmarks import gap_against_time

    result = wf.solve(wf.generate("heavy", 3000))
    (line,) = gap_against_time.draw({"heavy": result}, 3000).axes[0].lines
    assert line.get_ydata()[0] > line.get_ydata()[-1] == 100 * result.gap
    picture = tmp_path / "gaps.png"
    gap_against_time.main(["--jobs", "3000", "--seconds", "0.05", "--picture", str(picture)])
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("solver", "part"),
    [("default", "look-ahead"), ("machines", "schedules"), ("geometric", "usual rounds")],
)
def test_the_ablation_shows_what_a_part_earns(solver, part):
    instances = {"heavy": wf.generate("heavy", 40_000 if solver == "default" else 2000)}
    assert part in ablation.SOLVERS[solver][1]
    whole, without = (ablation.solve_all(solver, instances, *off) for off in ([], [part]))
    cost, ratio, _ = ablation.compare(whole, without)
    assert cost.endswith("% heavy")
    assert ratio.endswith("% heavy")
