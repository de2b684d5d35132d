import itertools
from math import comb

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from mpmath import mp
from scipy.integrate import solve_ivp

from frames import InvalidInputError, InvalidRotationError, Rotation, SingularityError, rates
from frames.rotation.euler import SEQUENCES
from tests.core import precise
from tests.support import close, random_rotation

vectors = hnp.arrays(float, 3, elements=st.floats(-2, 2))
histories = hnp.arrays(float, (4, 3), elements=st.floats(-2, 2))
WXYZ = rates.Quaternion(order="wxyz")


def skew(v):
    return np.cross(np.eye(3), v)


def along(v, angle_of):
    size = mp.norm(mp.matrix(v))
    return precise.pose([x * angle_of(size) / size for x in v])


def euler_pose(sequence, intrinsic):
    def pose(angles):
        turns = [
            precise.pose([a * (k == axis) for k in range(3)])
            for axis, a in zip(SEQUENCES[sequence], angles, strict=True)
        ]
        a, b, c = turns if intrinsic else turns[::-1]
        return a * b * c

    return pose


THREE_PARAMETERS = [
    (rates.RotationVector(), precise.pose),
    (rates.Crp(), lambda g: along(g, lambda size: 2 * mp.atan(size))),
    (rates.Mrp(), lambda s: along(s, lambda size: 4 * mp.atan(size))),
    *(
        (rates.Euler(s, intrinsic=i), euler_pose(s, i))
        for s, i in itertools.product(SEQUENCES, (True, False))
    ),
]


def check_both_ways(kind, parameters, pose_at):
    """`parameters` holds the value and four derivatives; `pose_at` is the same attitude as a function of time."""
    reference = precise.rates(pose_at)[0]
    # The derivatives of the body components are those of the reference's motion in the body, negated.
    components = -precise.rates(lambda t: pose_at(t).T)[0]
    written = reference @ precise.floats(pose_at(mp.mpf(0)))[:3, :3]
    for omegas, options in (
        (reference, {"axes": "reference"}),
        (components, {"axes": "body", "taken_in": "body"}),
        (written, {"axes": "body", "taken_in": "reference"}),
    ):
        close(kind.angular_derivatives(parameters[0], list(parameters[1:]), **options), omegas, 1e-10)
        close(kind.derivatives(parameters[0], list(omegas), **options), parameters[1:], 1e-9)
        axes, rate = options["axes"], parameters[1]
        close(kind.rate([parameters[0]] * 2, omegas[0], axes=axes), [rate] * 2)
        close(kind.angular_velocity(parameters[0], [rate] * 2, axes=axes), [omegas[0]] * 2)
        close(kind.rate_matrix(parameters[0], axes=axes) @ omegas[0], rate.ravel())
        close(kind.angular_velocity_matrix(parameters[0], axes=axes) @ rate.ravel(), omegas[0])


@pytest.mark.parametrize(("kind", "pose"), THREE_PARAMETERS, ids=[repr(kind) for kind, _ in THREE_PARAMETERS])
def test_three_parameter_sets_match_mpmath(kind, pose, rng):
    parameters = np.vstack([[0.4, 0.9, -1.3], rng.uniform(-1, 1, (4, 3))])
    check_both_ways(kind, parameters, lambda t: pose(precise.taylor(parameters, t)))


def test_matrices_and_quaternions_match_mpmath(rng):
    rotvecs = rng.uniform(-1, 1, (5, 3))

    def pose_at(t):
        return precise.pose(precise.taylor(rotvecs, t))

    def quaternion_at(t):
        v = mp.matrix(precise.taylor(rotvecs, t))
        return mp.matrix([mp.cos(mp.norm(v) / 2), *(v * mp.sin(mp.norm(v) / 2) / mp.norm(v))])

    with mpmath.workdps(precise.DIGITS):
        matrices = np.array([precise.floats(m)[:3, :3] for m in precise.differentiate(pose_at, 4)])
        q = np.array([precise.floats(p)[:, 0] for p in precise.differentiate(quaternion_at, 4)])
    check_both_ways(rates.Matrix(), matrices, pose_at)
    check_both_ways(rates.Dcm(), matrices.swapaxes(1, 2), pose_at)
    for kind, ordered in ((WXYZ, q), (rates.Quaternion(order="xyzw"), np.roll(q, -1, axis=1))):
        check_both_ways(kind, ordered, pose_at)
        close(kind.matrix_derivatives(ordered[0], list(ordered[1:])), matrices[1:])
        for form in ("homogeneous", "scalar"):
            close(np.tensordot(ordered[1], kind.matrix_partials(ordered[0], form=form), 1), matrices[1])


def e_and_g(p):
    return tuple(np.column_stack([-p[1:], p[0] * np.eye(3) + sign * skew(p[1:])]) for sign in (1, -1))


@given(vectors, vectors)
def test_identities_of_the_representations(rotvec, omega):
    r = Rotation.from_rotvec(rotvec)
    a, p, (u, angle), body = (
        r.as_matrix(),
        r.as_quaternion(order="wxyz"),
        r.as_axis_angle(),
        r.inverse().apply(omega),
    )
    close(a, np.cos(angle) * np.eye(3) + (1 - np.cos(angle)) * np.outer(u, u) + np.sin(angle) * skew(u))
    close(a, (2 * p[0] ** 2 - 1) * np.eye(3) + 2 * (np.outer(p[1:], p[1:]) + p[0] * skew(p[1:])))
    close(r.as_mrp(), u * np.tan(angle / 4))
    close(rates.Matrix().rate(a, omega, axes="reference"), skew(omega) @ a)
    close(rates.Matrix().rate(a, body, axes="body"), a @ skew(body))
    close(rates.Dcm().rate(a.T, body, axes="body"), -skew(body) @ a.T)
    e, g = WXYZ.e_matrix(p), WXYZ.g_matrix(p)
    close([e, g], e_and_g(p))
    close([e @ g.T, e @ e.T, g @ g.T], [a, np.eye(3), np.eye(3)])
    close([e.T @ e, g.T @ g], [np.eye(4) - np.outer(p, p)] * 2)
    close([e @ p, g @ p], np.zeros((2, 3)))
    rate = WXYZ.rate(p, omega, axes="reference")
    close([e.T @ omega / 2, g.T @ body / 2], [rate, rate])
    close([2 * e @ rate, 2 * g @ rate], [omega, body])
    close([WXYZ.matrix_partials(p, form=form)[3, 0, 0] for form in ("scalar", "homogeneous")], [0, -2 * p[3]])


@given(vectors, histories)
def test_identities_of_higher_order(rotvec, w):
    r = Rotation.from_rotvec(rotvec)
    p = [r.as_quaternion(order="wxyz")]
    p += WXYZ.derivatives(p[0], list(w), axes="reference")
    body = WXYZ.angular_derivatives(p[0], p[1:], axes="body", taken_in="body")
    for n, (which, omega) in itertools.product(range(4), enumerate((w, body))):
        terms = [(comb(n, k), e_and_g(p[k])[which], k) for k in range(n + 1)]
        close(omega[n], 2 * sum(c * m @ p[n + 1 - k] for c, m, k in terms), 1e-11)
        close(p[n + 1], sum(c * m.T @ omega[n - k] for c, m, k in terms) / 2, 1e-11)
    e, extra = e_and_g(p[0])[0], np.cross(w[0], w[1]) / 2 + w[0] @ w[0] * w[0] / 4
    close(w[1], 2 * e @ p[2])
    close(p[2], e.T @ w[1] / 2 - w[0] @ w[0] * p[0] / 4)
    close(w[2], 2 * e @ p[3] + extra)
    close(p[3], e.T @ (w[2] - extra) / 2 - 0.75 * w[0] @ w[1] * p[0])
    close(w[1:3], r.apply([body[1], body[2] + np.cross(body[0], body[1])]))


@given(vectors, st.floats(0.1, 1.4))
def test_identities_of_the_rate_matrices(v, middle):
    k, eye, square = skew(v), np.eye(3), v @ v
    close(rates.Crp().rate_matrix(v, axes="body"), (eye + k + np.outer(v, v)) / 2)
    close(rates.Mrp().rate_matrix(v, axes="body"), ((1 - square) * eye + 2 * k + 2 * np.outer(v, v)) / 4)
    half = max(square, 1e-12) ** 0.5 / 2
    close(
        rates.RotationVector().rate_matrix(v, axes="body"),
        eye + k / 2 + (1 - half / np.tan(half)) / (2 * half) ** 2 * k @ k,
    )
    angles = [v[0], middle, v[2]]
    (_, s2, s3), (_, c2, c3) = np.sin(angles), np.cos(angles)
    yaw_pitch_roll = rates.Euler("3-2-1", intrinsic=True).angular_velocity_matrix(angles, axes="body")
    close(yaw_pitch_roll, [[-s2, 0, 1], [s3 * c2, c3, 0], [c3 * c2, -s3, 0]])
    symmetric = rates.Euler("313", intrinsic=True).rate_matrix(angles, axes="body")
    close(symmetric * s2, [[s3, c3, 0], [c3 * s2, -s3 * s2, 0], [-s3 * c2, -c3 * c2, s2]])


@pytest.mark.parametrize(
    ("sequence", "middle"), [("ZYX", np.pi / 2), ("XZY", -np.pi / 2), ("ZXZ", 0), ("YXY", np.pi)]
)
def test_gimbal_lock_is_named(sequence, middle):
    kind, angles = rates.Euler(sequence, intrinsic=True), [[0.1, 1, 0.2], [0.1, middle, 0.2]]
    for call in (
        lambda: kind.rate(angles, [1, 2, 3], axes="body"),
        lambda: kind.rate_matrix(angles, axes="reference"),
    ):
        with pytest.raises(SingularityError, match=f"{sequence}.*index 1") as caught:
            call()
        assert (caught.value.sequence, caught.value.angle) == (sequence, middle)
    assert np.isfinite(kind.angular_velocity(angles, [1, 2, 3], axes="body")).all()


CONE, PRECESSION = 0.4, 3.0


def coning(t):
    """The attitude and body rate of a body whose z axis sweeps a cone."""
    t = np.asarray(t, float)
    sin, cos = np.sin(PRECESSION * t), np.cos(PRECESSION * t)
    rate = PRECESSION * np.stack([-np.sin(CONE) * sin, np.sin(CONE) * cos, np.cos(CONE) - 1 + 0 * t], -1)
    return Rotation.from_axis_angle(np.stack([cos, sin, 0 * t], -1), CONE), rate


def coning_rate(t, axes):
    attitude, rate = coning(t)
    return rate if axes == "body" else attitude.apply(rate)


@pytest.mark.parametrize("axes", ["body", "reference"])
@pytest.mark.parametrize(("given_as", "order"), [("function", 4), ("cubic", 4), ("linear", 2)])
def test_order_of_propagation_on_coning_motion(axes, given_as, order):
    errors = []
    for steps in (80, 160):
        t = np.linspace(0, 5, steps + 1)
        omega = (lambda t: coning_rate(t, axes)) if given_as == "function" else coning_rate(t, axes)
        options = {} if given_as == "function" else {"interpolation": given_as}
        errors.append(
            rates.propagate(coning(0)[0], t, omega, axes=axes, substeps=1, **options)
            .angle_to(coning(t)[0])
            .max()
        )
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


def test_propagation_refines_by_itself_also_backwards_and_for_many_starts(rng):
    def omega(t):
        return [np.sin(t), 2 * np.cos(3 * t), t]

    start = random_rotation(rng, 2)
    ours = rates.propagate(start, [4, 1, 0], omega, axes="body")
    theirs = solve_ivp(
        lambda t, a: (a.reshape(3, 3) @ skew(omega(t))).ravel(),
        (4, 0),
        np.eye(3).ravel(),
        "DOP853",
        [4, 1, 0],
        rtol=1e-13,
        atol=1e-13,
    )
    close(ours.as_matrix(), start.as_matrix() @ theirs.y.T.reshape(3, 1, 3, 3), 1e-9)
    held = rates.propagate(start[0], [0, 1, 3], np.diag([1.0, 2, 9]), axes="reference", interpolation="hold")
    assert held[-1].isclose(Rotation.about("y", 4) @ Rotation.about("x", 1) @ start[0], atol=1e-14)
    assert rates.propagate(start[0], [0], omega, axes="body").isclose(start[0], atol=1e-15)


Q, W, R = [1, 0, 0, 0], [1, 2, 3], Rotation.identity()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: WXYZ.rate(Q, W), TypeError, "axes"),
        (lambda: WXYZ.rate(Q, W, axes="world"), InvalidInputError, "'body', 'reference'"),
        (lambda: WXYZ.rate([2, 0, 0, 0], W, axes="body"), InvalidRotationError, "length 2"),
        (lambda: WXYZ.derivatives(Q, [W] * 3, axes="body"), InvalidInputError, "two things"),
        (lambda: WXYZ.derivatives(Q, [W], axes="reference", taken_in="body"), InvalidInputError, "only"),
        (lambda: WXYZ.derivatives(Q, np.ones((2, 3)), axes="body"), InvalidInputError, "list"),
        (lambda: WXYZ.matrix_partials(Q, form="EG"), InvalidInputError, "homogeneous"),
        (lambda: rates.Quaternion(order="w"), InvalidInputError, "wxyz"),
        (lambda: rates.Euler("ZYX"), TypeError, "intrinsic"),
        (lambda: rates.RotationVector().rate([0, 2 * np.pi, 0], W, axes="body"), SingularityError, "turns"),
        (lambda: rates.propagate(R, [0, 1, 1], np.ones((3, 3)), axes="body"), InvalidInputError, "strictly"),
        (lambda: rates.propagate(R, [0, 1], np.ones((3, 3)), axes="body"), InvalidInputError, r"\(2, 3\)"),
        (lambda: rates.propagate(R, [0, 1], lambda t: 1.0, axes="body"), InvalidInputError, "three numbers"),
        (
            lambda: rates.propagate(R, [0, 1], lambda t: W, axes="body", substeps=0),
            InvalidInputError,
            "substeps",
        ),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_propagation_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr("frames.rotation.propagation._MOST_STEPS", 16)
    with pytest.raises(InvalidInputError, match="still changes"):
        rates.propagate(R, [0, 50], lambda t: coning(t)[1], axes="body")


def test_propagation_finds_a_burst_and_copes_with_a_refilled_array():
    turned = rates.propagate(R, [0, 60], lambda t: [0, 0, 0.5 * np.exp(-((t - 30) ** 2))], axes="body")
    close(turned[-1].as_rotvec(), [0, 0, np.sqrt(np.pi) / 2], 1e-9)
    buffer = np.zeros(3)
    turned = rates.propagate(R, [0, 1], lambda t: np.multiply(t, [0, 0, 1], out=buffer), axes="body")
    close(turned[-1].as_rotvec(), [0, 0, 0.5])
