"""Traces formulas into flat code, and runs that under Numba, on floats or on arrays."""
