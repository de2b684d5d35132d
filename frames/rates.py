"""Rate equations for every attitude representation, and attitude propagation.

Each representation is a small object with the methods of `Representation`.

Examples
--------
>>> from frames import rates
>>> rates.Euler("ZYX", intrinsic=True).rate([0, 0, 0], [0.1, 0.2, 0.3], axes="body")
array([0.3, 0.2, 0.1])
"""

from frames.rotation.propagation import propagate
from frames.rotation.rates import Crp, Dcm, Euler, Matrix, Mrp, Quaternion, Representation, RotationVector

__all__ = [
    "Crp",
    "Dcm",
    "Euler",
    "Matrix",
    "Mrp",
    "Quaternion",
    "Representation",
    "RotationVector",
    "propagate",
]
