"""The public names of `wflow_fast`."""

from wflow_fast.batch.many import iter_solve, solve_many
from wflow_fast.batch.worker import Failure
from wflow_fast.certificates import verify_bound
from wflow_fast.comparison import Comparison, Contender, compare
from wflow_fast.errors import InfeasibleError, InputError
from wflow_fast.io.certificates import read_certificate
from wflow_fast.io.jobs import read
from wflow_fast.io.schedules import read_schedule
from wflow_fast.io.write.items import write
from wflow_fast.model.certificate import Certificate
from wflow_fast.model.generate import generate
from wflow_fast.model.instance import Instance
from wflow_fast.model.result import Result, Status, StopReason
from wflow_fast.model.schedule import Schedule
from wflow_fast.model.verify import verify
from wflow_fast.policies.dispatch import DISPATCHERS
from wflow_fast.policies.simulation import POLICIES, simulate
from wflow_fast.solver.default import solve

__all__ = [
    "DISPATCHERS",
    "POLICIES",
    "Certificate",
    "Comparison",
    "Contender",
    "Failure",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Result",
    "Schedule",
    "Status",
    "StopReason",
    "compare",
    "generate",
    "iter_solve",
    "read",
    "read_certificate",
    "read_schedule",
    "simulate",
    "solve",
    "solve_many",
    "verify",
    "verify_bound",
    "write",
]
