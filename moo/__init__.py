"""Multi-objective optimisation over tables of designs."""
