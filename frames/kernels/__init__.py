"""The formulas on bare numbers, and their compiled form. Private.

A formula is a plain function over tuples of components. A component may be a float, an array
(one entry a sample), a `Series` (a value with its time derivatives) or a `Symbol` (which records
the formula as source code for Numba).
"""
