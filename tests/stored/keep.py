"""Keeps a release as fixtures. Once its version is set, run ``python -m tests.stored.keep``.

The files, public names and examples of every release stay for good.
"""

import sys
from pathlib import Path

import wflow_fast as wf
from tests.stored.samples import store
from tests.test_docs import FENCED, PAGES, ROOT, blocks, commands
from tests.test_public_names import PINNED, listing

STORED = Path(__file__).parent
RELEASES = sorted(path.parent for path in STORED.glob(f"*/{PINNED.name}"))


def examples_in(page):
    """The page without its prose."""
    found = FENCED.finditer(page.read_text("utf-8"))
    return "\n".join(f"{block[0]}\n" for block in found if block[1] in ("python", "sh"))


def present_examples():
    """The text of each page that has examples and of each script, by the name of its file."""
    pages = [page for page in PAGES if blocks(page, "python") or commands(page)]
    scripts = {path.name: path.read_text("utf-8") for path in ROOT.glob("examples/*.py")}
    return {page.name: examples_in(page) for page in pages} | scripts


def keep(folder):
    if folder.exists():
        sys.exit(f"{folder} exists, and a release never changes; set a new version first")
    store(folder)
    (folder / PINNED.name).write_text(listing(), "utf-8")
    (folder / "examples").mkdir()
    for name, text in present_examples().items():
        (folder / "examples" / name).write_text(text, "utf-8")


if __name__ == "__main__":
    keep(STORED / wf.__version__)
