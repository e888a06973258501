"""At the default effort, and too large for the effort that small instances get on top."""

import pytest

import wflow_fast as wf
from tests.solver.traps import crowd, dusty, hidden, knapsack, nested, row, trap, with_best_known

pytestmark = pytest.mark.filterwarnings("error")

SHAPES = {
    "the usual": lambda: trap(30, 200_000),
    "a delayed stream": lambda: trap(20, 50_000, stream_weight=1),
    "many decoys": lambda: trap(12, 40_000, decoys=500),
    "a stream with gaps": lambda: trap(25, 40_000, decoys=60, stream_weight=1, gap=1),
    "hidden": lambda: hidden(trap(40, 60_000), crowd(40_000, 0.9)),
    "hidden and short": lambda: hidden(trap(8, 500, decoys=40), crowd(40_000, 0.9)),
    "hidden in an overload": lambda: hidden(trap(35, 50_000, decoys=40), crowd(40_000, 2)),
    "hidden among heavy tails": lambda: hidden(
        trap(80, 80_000, decoys=30), crowd(40_000, 0.9, "heavy"), time=1000, weight=100
    ),
    "dusty": lambda: dusty(trap(25, 30_000, decoys=3)),
    "dusty with many decoys": lambda: dusty(trap(20, 30_000, decoys=60)),
    "a row of small ones": lambda: row(trap(6, 400), 150),
    "a row of large ones": lambda: row(trap(12, 3000), 20),
    "nested": lambda: nested(10, 3000),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_traps_are_escaped(shape):
    instance, best = with_best_known(SHAPES[shape]())
    result = wf.solve(instance)
    assert wf.simulate(instance).objective > 1.02 * result.objective
    assert result.lower_bound <= result.objective == wf.verify(instance, result.schedule)
    assert result.objective <= min(1.01 * best, 1.25 * result.lower_bound)


@pytest.mark.parametrize(("count", "bursts"), [(14, 1), (14, 3), (20, 2)])
def test_the_right_jobs_wait_through_a_burst(count, bursts):
    trapped = 0
    for seed in range(100, 110):
        instance, best = knapsack(seed, count, bursts, length=40_000 // bursts)
        result = wf.solve(instance)
        assert result.objective <= min(1.01 * best, 1.25 * result.lower_bound)
        trapped += wf.simulate(instance).objective > 1.02 * best
    assert trapped >= 3
