"""Imports run one way, in the order of the tables in docs/architecture.md."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import wflow_fast
import wflow_kernels

ARCHITECTURE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")
FILES = {
    ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for root in (Path(wflow_fast.__file__).parent, Path(wflow_kernels.__file__).parent)
    for path in root.rglob("*.py")
}


def import_statements(module):
    nodes = ast.walk(ast.parse(FILES[module].read_bytes()))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def imports(module):
    """Our own modules that `module` imports, at any place in its file."""
    found = set()
    for node in import_statements(module):
        prefix = getattr(node, "module", None)
        names = [f"{prefix}.{alias.name}" if prefix else alias.name for alias in node.names]
        found |= {name if name in FILES else prefix for name in names}
    return found & FILES.keys()


def depths(package):
    """The row of each part in the package's table, from the top."""
    section = ARCHITECTURE.partition(f"## `{package}`\n")[2]
    rows = section.partition("|---|---|\n")[2].partition("\n\n")[0].splitlines()
    cells = (re.findall(r"`(\w+)`", row.split("|")[1]) for row in rows)
    return {part: depth for depth, parts in enumerate(cells) for part in parts}


@pytest.mark.parametrize("package", ["wflow_fast", "wflow_kernels"])
def test_each_part_imports_only_from_lower_rows(package):
    def part_of(module):
        return module.split(".")[1] if module.startswith(f"{package}.") else None

    depth = depths(package)
    assert depth.keys() == set(map(part_of, FILES)) - {None}
    for module in filter(part_of, FILES):
        for other in set(map(part_of, imports(module))) - {None, part_of(module)}:
            assert depth[other] > depth[part_of(module)], f"{module} imports {other}"


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: imports(module) for module in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_kernels_import_only_kernels_and_in_the_form_that_their_cache_follows():
    for module in FILES:
        if module.startswith("wflow_kernels"):
            text = FILES[module].read_text("utf-8")
            followed = re.findall(r"^from (wflow_kernels\.[\w.]+) import", text, re.MULTILINE)
            assert imports(module) == set(followed), module


def test_no_module_reaches_into_the_underscore_members_of_another():
    allowed = {
        "_replace",
        "_asdict",
        "_fields",
        "_exit",
        "_getframe",
    }  # of the standard library
    for module in filter(lambda name: name.startswith("wflow_fast"), FILES):
        nodes = list(ast.walk(ast.parse(FILES[module].read_bytes())))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {node.id for node in nodes if isinstance(node, ast.Name)}
        used = [node for node in nodes if isinstance(node, ast.Attribute)]
        own |= {node.attr for node in used if getattr(node.value, "id", None) == "self"}
        foreign = {node.attr for node in used if re.match("_[a-z]", node.attr)} - own - allowed
        assert not foreign, module


def test_optional_libraries_load_only_when_they_are_used():
    code = "import sys, wflow_fast as wf; wf.solve, wf.geometric; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "wflow_fast.solver" in loaded
    optional = {"distributed", "matplotlib", "pandas", "pyarrow", "scipy.sparse", "tqdm"}
    assert not optional & set(loaded)


def test_stages_know_neither_the_run_nor_the_inside_of_the_ledger():
    stages = ("bounds", "improve", "geometric.stages", "geometric.rounds", "solver.stages")
    for module in FILES:
        if module.removeprefix("wflow_fast.").startswith(stages):
            assert not re.search(r"crew\.run\b|LedgerArrays", FILES[module].read_text("utf-8"))
