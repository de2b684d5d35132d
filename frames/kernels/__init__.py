"""The formulas on bare numbers, and nothing else.

A formula is a plain function over tuples of components. A component may be a float, an array
(one entry a sample), a `Series` (a value with its time derivatives) or a `Symbol` (which records
the formula as source code). So a formula never looks at its inputs; it chooses with `scalars.where`.
"""
