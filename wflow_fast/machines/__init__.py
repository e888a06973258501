"""The ledger of several machines, the bound by prices on time, and the search for ranks."""
