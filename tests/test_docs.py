"""The examples of the README and the manual run, and say what is true."""

import gzip
import re
import runpy
import shlex
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

import wflow_fast as wf
from tests.reference import covering
from wflow_fast.cli import main

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
TRACE, PAPER = (ROOT / f"docs/walkthrough-{name}.md" for name in ("trace", "paper"))
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    """The page's code in `language`, each block padded so that errors name the page's line."""
    text = page.read_text("utf-8")
    found = (block for block in FENCED.finditer(text) if block[1] == language)
    return ["\n" * text.count("\n", 0, block.start(2)) + block[2] for block in found]


def commands(page):
    """The arguments of each example of the command; synopses have no language and are left out."""
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("wflow-fast")]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


def run_python(page):
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), namespace)
    return SimpleNamespace(**namespace)


def check_output(page, printed):
    """The page's `text` blocks are what its code prints, where … stands for any part of a line."""
    shown = [line for block in blocks(page, "text") for line in block.strip("\n").splitlines()]
    for expected, line in zip(shown, printed.splitlines(), strict=True):
        assert re.fullmatch(".*".join(map(re.escape, expected.split("…"))), line)


def check_phrases(page, *phrases):
    text = " ".join(page.read_text("utf-8").split())
    assert [phrase for phrase in phrases if phrase not in text] == []


@each([page for page in PAGES if blocks(page, "python") and page not in (README, TRACE, PAPER)])
@pytest.mark.filterwarnings("ignore:instance 1 failed")  # the example of a failure
def test_the_python_examples_run(page):
    run_python(page)


def test_the_walk_through_a_trace_states_true_figures(capsys):
    with pytest.warns(UserWarning, match="skipped 1 row"):
        it = run_python(TRACE)
    check_output(TRACE, capsys.readouterr().out)
    wsrpt, as_run = it.comparison["wsrpt"], it.comparison["as run"]
    after, before = (row.statistics()["max_flow"] / 3600 for row in (wsrpt, as_run))
    check_phrases(
        TRACE,
        f"log of {len(it.instance):,} jobs",
        f"about {it.instance.load:.0%} of the time",
        f"by a factor of {as_run.objective / wsrpt.objective:.0f}.",
        f"takes {after:.0f} hours instead of {before:.0f}.",
        "can gain another 3%",
    )
    assert wsrpt.ratio_high < 1.03
    first, last = it.result.history[0], it.result.history[-1]
    assert first.objective - last.objective < (last.lower_bound - first.lower_bound) / 10
    assert it.as_run.completion[6] < min(it.as_run.completion[7:10])
    assert it.result.schedule.completion[6] > max(it.result.schedule.completion[7:10])
    for arguments in commands(TRACE):
        assert main(arguments) == 0, (arguments, capsys.readouterr().err)


def test_the_walk_through_the_paper_states_true_figures(capsys):
    it = run_python(PAPER)
    check_output(PAPER, capsys.readouterr().out)
    jobs, reduction, cheapest = list(it.jobs.values()), it.reduction, it.cheapest == 1
    strips = covering.strips(jobs, branching=2, shift=0, unit=1)  # the grid that the page describes
    segments = [segment for strip in strips for segment in strip.segments]
    assert segments == list(zip(it.rectangles.start, it.rectangles.end, strict=True))
    of_b = [f"[{s.segments[0][0]}, {s.segments[-1][1]})" for s in strips if s.job == 1]

    (bundle,) = (each for each in covering.bundles(jobs, strips, 1) if len(each) == 3)
    members = [strips[at] for at in bundle]
    assert [(strip.job, strip.cell) for strip in members] == [(job, (3, 8)) for job in (1, 2, 3)]
    budgets = covering.budgets(
        jobs, members, [sum(cheapest[it.rectangles.strip == at]) for at in bundle]
    )
    assert covering.greedy_select(jobs, members, budgets, 1) == [2, 2, 0]
    assert it.result.prefixes[bundle].tolist() == [2, 2, 0]
    b, c, d = (covering.prefix_cost(jobs, strip, 2) for strip in members)
    check_phrases(
        PAPER,
        f"Job B uses {', '.join(of_b[:-1])} and {of_b[-1]}.",
        f"{len(segments)} rectangles in {len(strips)} strips",
        f"bring {sum(size for _, size, _ in jobs[2:])} units of work",
        f"has a *demand* of {covering.demand(jobs, 2, 8)}.",
        f"all {len(reduction.rays.time)} rays",
        f"that is {budgets[2]} on prefixes of two",
        f"here {2 * budgets[2]}.",
        f"costs {d}, and buys those of C for {c} and of B for {b}.",
        f"costs {b + c - budgets[2]} more",
        f"pays the {it.result.covering_cost - reduction.cost(cheapest)} more",
        f"With {it.rectangles.cost[cheapest & ~it.late].sum()} for the cell [0, 8)",
        f"The schedule costs {it.result.objective},",
        f"at least {sum(it.columns)}, and the schedule is within a factor of "
        f"{it.result.objective / sum(it.columns):.2f}",
    )
    for draw in runpy.run_path(str(ROOT / "docs/images/five_jobs.py"))["PICTURES"]:
        assert draw(it).axes


def test_the_readme_example_prints_what_it_says(capsys):
    run_python(README)
    assert capsys.readouterr().out == blocks(README, "python")[-1].rpartition("# ")[2]


@each([page for page in PAGES if commands(page) and page != TRACE])
def test_the_commands_run(page, capsys):
    wf.write(wf.simulate(wf.generate("uniform", 1000), "fifo"), "mine.csv")
    rows = (f"{job} {10 * job} 0 {job % 7 + 1} {job % 3 + 1}{' -1' * 13}\n" for job in range(1, 20))
    Path("trace.swf.gz").write_bytes(gzip.compress("".join(rows).encode()))
    Path("windows.csv").write_text("".join(blocks(page, "csv")).lstrip())
    for arguments in commands(page):
        if "--time-limit" in arguments:  # a test need not wait as long as a user
            arguments[arguments.index("--time-limit") + 1] = "0.1"
        assert main(arguments) == 0, (arguments, capsys.readouterr().err)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each(PAGES)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCED.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    text = README.read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text] == []
