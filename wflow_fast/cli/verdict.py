"""How `verify` and `verify-bound` print what they have found."""

import argparse
import json
from collections.abc import Callable
from typing import Any

from wflow_fast.errors import InfeasibleError
from wflow_fast.model.instance import Instance
from wflow_fast.model.summary import aligned, counts_of, describe, number

_REJECTED = 1


def judge(
    instance: Instance, check: Callable[[], dict[str, Any]], arguments: argparse.Namespace
) -> int:
    """Print the figures that `check` gives, or why it has failed, and return the exit code."""
    try:
        verdict = {"valid": True} | check()
    except InfeasibleError as error:
        verdict = {"valid": False, "reason": str(error)}
    if arguments.json:
        print(json.dumps(counts_of(instance) | verdict))
    else:
        rows = [(key.replace("_", " "), number(value)) for key, value in verdict.items()]
        print(aligned(describe(instance) + rows))
    return 0 if verdict["valid"] else _REJECTED
