"""The statements of the theorems about bifurcation points. docs/mathematics/bifurcations.md proves each sentence.

A claim from a file may be wider than what was found. So a sign is stated only if the claim itself shows it.
"""

from collections.abc import Mapping

from rigorous.fields.decimals import Interval
from rigorous.proof.branches.equations import Problem
from rigorous.proof.claims import Claim, entries, listing
from rigorous.proof.words import on_level

Claims = Mapping[str, Claim]

NAMES = {
    "fold": "fold",
    "branch": "branch point",
    "hopf": "Hopf point",
    "period-doubling": "period doubling",
    "torus": "Neimark-Sacker point",
}


def statement(problem: Problem, kind: str, across: int, zeros: tuple[int, ...], claims: Claims) -> str:
    """The theorem in words."""
    model = problem.model
    lines = [
        f"Theorem. Let the parameter {problem.parameter} of the system {model} vary, and call it λ. "
        f"There is a {NAMES[kind]} at",
        f"  λ = {claims['value']},",
        f"of {_solution(problem, claims)} with",
        listing(model.variables, entries(claims["state"])),
        *_setting(problem, across),
    ]
    if kind == "fold":
        lines += _fold(problem, claims)
    elif kind == "branch":
        lines += _branch_point(problem, " = ".join(model.variables[axis] for axis in zeros), claims)
    else:
        lines += {"period-doubling": _period_doubling, "hopf": _hopf, "torus": _torus}[kind](claims)
    if "unstable" in claims:
        neutral = "imaginary axis" if problem.solution == "equilibrium" else "unit circle"
        lines.append(f"No other eigenvalue lies on the {neutral}, and the unstable ones number {claims['unstable']}.")
    return "\n".join(lines)


def _solution(problem: Problem, claims: Claims) -> str:
    level = on_level(problem.level, problem.model)
    if problem.solution == "equilibrium":
        return f"an equilibrium{level}, at a state"
    pairs = zip(problem.model.variables, problem.windings, strict=False)
    turns = ", ".join(f"{count} in {name}" for name, count in pairs if count)
    details = level + (f" (turns: {turns})" if turns else "")
    if problem.solution == "cycle":
        cycle = "a fixed point" if problem.segments == 1 else f"a cycle of period {problem.segments}"
        return f"{cycle}{details}, at a state"
    start = "at time 0 in a state" if problem.is_forced else "through a state"
    return f"an orbit of period T = {claims['period']}{details}, {start}"


def _setting(problem: Problem, across: int) -> list[str]:
    """The map whose fixed points and eigenvalues the rest speaks of."""
    level = [] if problem.level is None else ["All that follows is within this level of the first integral."]
    if problem.solution == "equilibrium":
        return level
    if problem.solution == "cycle":
        iterate = _iterate(problem.segments, "the map")
    elif problem.is_forced:
        iterate = _iterate(problem.forcing_periods, "the stroboscopic map")
    else:
        iterate = f"the return map, in a time near T, to the plane of constant {problem.model.variables[across]}"
    less_turns = ", less those turns" if any(problem.windings) else ""
    return [f"That state is a fixed point of P, which is {iterate}{less_turns}.", *level]


def _iterate(count: int, step: str) -> str:
    return step if count == 1 else f"iterate {count} of {step}"


def _sign(claims: Claims, name: str) -> int:
    """That of a claim about a scalar, or 0 if it is absent or shows none."""
    claimed = claims.get(name)
    if not isinstance(claimed, Interval):
        return 0
    return (claimed.lo > 0) - (claimed.hi < 0)


def _side(sign: int) -> str:
    return {1: "above that value", -1: "below that value", 0: "on one side of that value"}[sign]


def _points(problem: Problem) -> str:
    return "equilibria" if problem.solution == "equilibrium" else "fixed points"


def _criticality(sign: int) -> list[str]:
    """For the sign of a coefficient that is negative if the nonlinear terms damp."""
    return [f"The bifurcation is {'subcritical' if sign > 0 else 'supercritical'}."] if sign else []


def _fold(problem: Problem, claims: Claims) -> list[str]:
    return [
        f"Near it the {_points(problem)} form one analytic curve. By the arc length of the state, λ′ = 0 and",
        f"  λ″ = {claims['curvature']}.",
        f"So there are two of them for each λ just {_side(_sign(claims, 'curvature'))}, and none on the other side.",
    ]


def _crossing(eigenvalue: str, claims: Claims) -> list[str]:
    if "speed" not in claims:
        return [
            f"The eigenvalue {eigenvalue} has one eigenvector. The value of the characteristic polynomial at "
            f"{eigenvalue} has a simple zero in λ."
        ]
    return [f"The eigenvalue {eigenvalue} is simple, and its derivative by λ is {claims['speed']}, which is not 0."]


def _branch_point(problem: Problem, subspace: str, claims: Claims) -> list[str]:
    return [
        f"Near it the {_points(problem)} form two analytic curves, which cross there. One lies in the subspace "
        f"{subspace} = 0 and has one point for each λ. The other meets that subspace only there.",
        *_crossing("0" if problem.solution == "equilibrium" else "1", claims),
    ]


def _period_doubling(claims: Claims) -> list[str]:
    lines = [
        "Near it P has one fixed point for each λ. Its points of least period 2 near it, together with it, form "
        "one analytic curve.",
        *_crossing("−1", claims),
    ]
    if "curvature" in claims:
        lines += [
            "On that curve, by the arc length of the state, λ′ = 0 and",
            f"  λ″ = {claims['curvature']}.",
            f"So there is one orbit of period 2 for each λ just {_side(_sign(claims, 'curvature'))}, and none on the "
            "other side.",
        ]
    if "cubic" in claims:
        lines.append(f"For an eigenvector of length 1, the normal form of P is s ↦ −s + ({claims['cubic']}) s³.")
    return lines + _criticality(-_sign(claims, "cubic"))


def _lyapunov(claims: Claims) -> list[str]:
    return [
        "For an eigenvector of length 1, the first Lyapunov coefficient is",
        f"  l = {claims['lyapunov']}.",
        *_criticality(_sign(claims, "lyapunov")),
    ]


def _birth(subject: str, claims: Claims) -> str:
    """What is born, on which side, and whether it attracts."""
    side = _side(-_sign(claims, "lyapunov") * _sign(claims, "speed"))
    attracts = _sign(claims, "lyapunov") < 0 and claims.get("unstable") == (0, 0)
    return f"There is {subject} near it for each λ just {side}{', and it attracts' if attracts else ''}."


def _hopf(claims: Claims) -> list[str]:
    lines = [
        "Near it there is one equilibrium for each λ. It has the simple eigenvalues ±iω, with",
        f"  ω = {claims['frequency']},",
        f"and no other that is a whole multiple of iω. The derivative of their real part by λ is {claims['speed']}, "
        "which is not 0.",
        "So a family of periodic orbits shrinks onto it, with periods that tend to 2π/ω.",
    ]
    if "lyapunov" in claims:
        lines += [*_lyapunov(claims), _birth("one orbit of that family", claims)]
    return lines


def _torus(claims: Claims) -> list[str]:
    lines = [
        "Near it P has one fixed point for each λ. It has the simple eigenvalues exp(±iω), with",
        f"  ω = {claims['frequency']}.",
        f"The derivative of their modulus by λ is {claims['speed']}, which is not 0.",
    ]
    if "lyapunov" in claims:
        lines += [*_lyapunov(claims), _birth("an invariant closed curve of P", claims)]
    return lines
