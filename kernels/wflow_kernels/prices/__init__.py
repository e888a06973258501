"""The bound by prices on time, for any number of machines."""
