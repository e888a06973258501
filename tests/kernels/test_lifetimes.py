"""Numba frees an array after its last use, even while a record from it is still in use."""

import ast
import inspect

from wflow_kernels.support.signatures import all_kernels


def names_in(node):
    return [it for it in ast.walk(node) if isinstance(it, ast.Name)]


def dangling_records(source):
    """Names with fields that a kernel takes from its own arrays, and uses for longer than those."""
    (function,) = ast.parse(source).body
    nodes, found = list(ast.walk(function)), set()
    last_line = {it.id: it.lineno for it in sorted(names_in(function), key=lambda it: it.lineno)}
    with_fields = {getattr(it.value, "id", "") for it in nodes if isinstance(it, ast.Attribute)}
    own = set()
    for line in filter(lambda it: isinstance(it, ast.Assign), function.body):
        targets = {it.id for it in names_in(line.targets[0])}
        elements = [it for it in ast.walk(line.value) if isinstance(it, ast.Subscript)]
        arrays = {name.id for it in elements for name in names_in(it.value)} & own
        found |= {
            record
            for record in targets & with_fields
            if any(last_line[array] < last_line[record] for array in arrays)
        }
        if any(isinstance(it, ast.Call) for it in ast.walk(line.value)):
            own |= targets
    return found


def test_a_record_that_outlives_its_array_is_found():
    source = "def f():\n tallies = np.zeros(1, TALLY)\n tally = tallies[0]\n return tally.count"
    assert dangling_records(source) == {"tally"}


def test_no_kernel_uses_a_record_for_longer_than_its_array():
    found = {
        name: dangling_records(inspect.getsource(kernel.py_func))
        for name, kernel in all_kernels().items()
    }
    assert {name: records for name, records in found.items() if records} == {}
