"""The examples of every release's manual still run, and their assertions still hold."""

import pytest

from tests import test_docs
from tests.stored.keep import RELEASES, STORED, keep, present_examples
from tests.test_docs import _in_an_empty_folder, blocks, commands  # noqa: F401
from tests.test_examples import run_script

KEPT = sorted(STORED.glob("*/examples/*.*"))
PRESENT = present_examples()
# Each text runs once, and the tests of the present manual run those that it still has.
BY_TEXT = {path.read_text("utf-8"): path for path in KEPT}
CHANGED = [path for text, path in BY_TEXT.items() if text != PRESENT.get(path.name)]


def test_every_release_has_its_examples_kept():
    assert sorted({path.parents[1] for path in KEPT}) == RELEASES


@pytest.mark.parametrize("path", CHANGED, ids=lambda path: f"{path.parts[-3]} {path.name}")
def test_the_examples_of_earlier_releases_run(path, tmp_path, capsys):
    if path.suffix == ".py":
        run_script(path, tmp_path)
    else:
        test_docs.run_python(path)
        test_docs.test_the_commands_run(path, capsys)


def test_keeping_a_release_leaves_the_one_before_as_it_is(tmp_path):
    (old := tmp_path / "old" / "examples").mkdir(parents=True)
    keep(new := tmp_path / "new")
    assert old.is_dir()
    assert {path.name for path in new.iterdir()} >= {path.name for path in RELEASES[0].iterdir()}
    for page in filter(lambda page: page.name in PRESENT, test_docs.PAGES):
        kept = new / "examples" / page.name
        assert commands(kept) == commands(page)
        assert "".join(blocks(kept, "python")).split() == "".join(blocks(page, "python")).split()
    with pytest.raises(SystemExit, match="never changes"):
        keep(new)
