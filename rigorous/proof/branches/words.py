"""The words for what a branch consists of."""

from rigorous.proof.branches.equations import Problem
from rigorous.proof.words import on_level


def solutions_in_words(problem: Problem) -> str:
    """Such as "equilibria" or "cycles of period 4"."""
    if problem.solution == "cycle":
        solutions = "fixed points" if problem.segments == 1 else f"cycles of period {problem.segments}"
    elif problem.is_forced:
        multiple = "the period" if problem.forcing_periods == 1 else f"{problem.forcing_periods} periods"
        solutions = f"orbits with {multiple} of the forcing"
    else:
        solutions = "periodic orbits" if problem.has_period else "equilibria"
    pairs = zip(problem.model.variables, problem.windings, strict=False)
    turns = [f"{count} in {name}" for name, count in pairs if count]
    return solutions + (f" (turns: {', '.join(turns)})" if turns else "") + on_level(problem.level, problem.model)
