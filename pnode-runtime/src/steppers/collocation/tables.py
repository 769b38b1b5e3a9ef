"""Prints tables.rs, from 60-digit arithmetic. It needs mpmath: python3 tables.py | rustfmt > tables.rs"""

import mpmath as mp

mp.mp.dps = 60


def nodes(stages):
    """Radau's nodes on (0, 1]: the zeros of the difference of two Legendre polynomials."""
    difference = lambda x: mp.legendre(stages, 2 * x - 1) - mp.legendre(stages - 1, 2 * x - 1)
    return sorted(mp.re(x) for x in mp.polyroots(mp.taylor(difference, 0, stages)[::-1], maxsteps=999, extraprec=400))


def rises(points, degree, centre=0):
    """How far each power of x - centre, up to the degree, rises from 0 to each point."""
    return mp.matrix([[(x - centre) ** k - (-centre) ** k for k in range(1, degree + 1)] for x in points])


def lanes(values):
    values = [float(x) for x in values]
    return f"Lanes({values + [0.0] * (8 - len(values))})"


def columns(matrix):
    return "[" + ", ".join(lanes(matrix[:, k] if k < matrix.cols else []) for k in range(8)) + "]"


def rule(name, points):
    s = len(points)
    integrals = rises(points, s) * mp.matrix([[k * x ** (k - 1) for k in range(1, s + 1)] for x in points]) ** -1
    values, vectors = mp.eig(integrals**-1)
    kept = [k for k in range(s) if mp.im(values[k]) > -1e-30]
    split = lambda numbers: [mp.re(x) for x in numbers] + [mp.chop(mp.im(x), 1e-30) for x in numbers]
    inward = mp.diag(values) * vectors**-1
    inward = mp.matrix([split([inward[k, j] for k in kept]) for j in range(s)]).T
    # A complex shift stands for its conjugate too.
    copies = lambda k: 2 if mp.im(values[k]) > 1e-30 else 1
    outward = mp.matrix([split([copies(k) * mp.conj(vectors[i, k]) for k in kept]) for i in range(s)])
    print(f"""
pub static {name}: Rule = Rule {{ nodes: {lanes(points)}, integrals: {columns(integrals)},
shifts: {lanes(split([values[k] for k in kept]))}, inward: {columns(inward)}, outward: {columns(outward)},
taylor: {columns(rises(points, s, 1) ** -1)}, }};""")


mean, twin = nodes(7), nodes(8)
bump = max(abs(x * mp.fprod(x - c for c in mean)) for x in mp.linspace(0, 1, 2001))
print("//! The numbers of the two rules, as tables.py prints them.\n\nuse super::rule::Rule;\nuse crate::linalg::Lanes;")
rule("MEAN", mean)
rule("TWIN", twin)
print(f"""
/// From the mean's rises at its own nodes to those at the twin's.
pub static LIFT: [Lanes; 8] = {columns(rises(twin, 7) * rises(mean, 7) ** -1)};

/// From the twin's rises to the most that a polynomial on the mean's nodes misses them by.
pub static LACK: Lanes = {lanes(bump * (rises(twin, 8) ** -1)[7, :])};

/// From the mean's rises to its slope at the start of the step.
pub static START_SLOPE: Lanes = {lanes((rises(mean, 7) ** -1)[0, :])};

/// How far that slope is off on a smooth field, for each unit of what the mean lacks.
pub const START_MISS: f64 = {float(8 * mp.fprod(mean) / bump):.1f};

/// The constant factors of Lagrange's polynomials through 0 and the twin's nodes.
pub static LAGRANGE: Lanes = {lanes(1 / (x * mp.fprod(x - c for c in twin if c != x)) for x in twin)};""")
