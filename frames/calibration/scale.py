"""Whether a recording's positions are too large or too small, by a factor that is no unit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from frames.calibration.model import POSE, Sampled, State, Unknown, columns_of, origins_in
from frames.calibration.noise import robust_fit
from frames.findings import Finding
from frames.geometry.frame import label_of
from frames.tree.links import Link

# A factor must leave at most this share of the error in position, and differ from 1 by this much.
_LEFT, _LEAST = 0.7, 1e-3
# One wrong length of an arm looks much like a factor for all.
_LEFT_IN_ARMS = 0.25
_FEWEST, _ROUNDING = 8, 1e-6


def factors(
    samples: Sequence[Sampled], unknowns: Sequence[Unknown], state: State
) -> Iterator[tuple[Link, float]]:
    """For each loop that a factor for one recording's positions would close clearly better: those two."""
    origins = origins_in(unknowns, state)
    owned = zip(unknowns, columns_of(unknowns), strict=True)
    shifts = [own.start + k for one, own in owned if one.kind == POSE for k in range(3)]
    for sampled in (one for one in samples if one.loop.placed and one.valid.sum() >= _FEWEST):
        opening, targets = sampled.opening(unknowns, state), sampled.frames(origins, 0)[0]
        errors = opening.residuals[sampled.valid, :3]
        rates = opening.jacobian[sampled.valid, :3][..., np.isin(opening.columns, shifts)]
        before = min(robust_fit(rates, errors)[1], float(np.median(np.linalg.norm(errors, axis=1))))
        jointed = any(leg.link.joint for leg in sampled.loop.legs)
        share = (_LEFT_IN_ARMS if jointed else _LEFT) * (1 - 4 / len(errors))
        for k, leg in enumerate(sampled.loop.legs):
            if leg.stream is None or leg.link.joint or before < _ROUNDING:
                continue
            axes = targets[k][..., :3, :3] * (1 if leg.forward else -1)
            column = (axes @ sampled.motions[k][:, :3, 3:])[sampled.valid]
            step, after = robust_fit(np.concatenate([rates, column], axis=-1), errors)
            factor = 1 + float(step[-1])
            # Positions that vary only by noise fit best when shrunk to nothing.
            moves = factor * robust_fit(rates, column[..., 0])[1] > 5 * max(after, _ROUNDING)
            if moves and after < share * before and abs(factor - 1) > _LEAST:
                yield leg.link, factor
                break


def wrong_scale(samples: Sequence[Sampled], unknowns: Sequence[Unknown], state: State) -> Iterator[Finding]:
    """A board of another size, or a monocular path, shifts the estimates by far more than their sigmas."""
    for link, factor in factors(samples, unknowns, state):
        words = (
            f"the positions of {label_of(link)} seem to be {1 / factor:.4g} times those that the rest of its loop "
            "gives, which spoils the estimates"
        )
        fix = f"multiply them by {factor:.4g}, or correct the size of the target, and calibrate again"
        yield Finding("scale-suspected", "warning", link.ends, words, fix, link.location)
