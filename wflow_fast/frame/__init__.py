"""What all solvers stand on: one driver, and the form of a plan, a stage and a ledger."""
