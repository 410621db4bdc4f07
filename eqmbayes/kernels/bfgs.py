"""One move of a BFGS climb. The caller evaluates the objective, so any objective will do.

SciPy's optimisers spend longer between two evaluations than the filter spends on one, and cannot
carry the curvature from one M step to the next.
"""

from eqmbayes.kernels.compiling.kernel import FLOAT, OUT_MATRIX, OUT_VECTOR, VECTOR, inner, kernel
from eqmbayes.kernels.linalg import dot, is_finite
from eqmbayes.support.types import Floats

# What `move` says of the point just evaluated.
REJECTED, ACCEPTED, CONVERGED, STUCK = range(4)
# The entries of `numbers`. The caller sets the first three and leaves the others zero.
COUNT, TOLERANCE, RELATIVE, VALUE, FIRST_VALUE, STEP, FAILURES, CURBED, PROMISE = range(9)
_MOST_FAILURES = 25


@inner
def _learn(inverse: Floats, memory: Floats, gradient: Floats, step: float) -> None:
    """The BFGS update, with Powell's damping where the objective is flat or convex."""
    old, direction, change, pulled = memory[1], memory[2], memory[3], memory[4]
    expected, found = dot(old, direction) * step, dot(old, direction) - dot(gradient, direction)
    share = 1.0 if found >= 0.1 * expected else 0.9 * expected / (expected - found)
    for i in range(len(old)):
        change[i] = share * (old[i] - gradient[i]) + (1.0 - share) * step * old[i]
    for i in range(len(old)):
        pulled[i] = dot(inverse[i], change)
    along = dot(change, direction)
    weight = (step + dot(change, pulled) / along) / along
    for i in range(len(old)):
        for j in range(len(old)):
            mixed = pulled[i] * direction[j] + direction[i] * pulled[j]
            inverse[i, j] += weight * direction[i] * direction[j] - mixed / along


@inner
def _aim(inverse: Floats, memory: Floats, curbed: float) -> tuple[float, float]:
    """Set the direction; return the first step to try and the gain that a full step promises.

    No coordinate moves by more than 1, unless the last several steps were all `curbed` by that.
    """
    longest = limit = 2.0 ** max(curbed - 2.0, 0.0)
    for i in range(len(inverse)):
        memory[2, i] = dot(inverse[i], memory[1])
        longest = max(longest, abs(memory[2, i]))
    return limit / longest, 0.5 * dot(memory[1], memory[2])


@kernel(OUT_VECTOR, FLOAT, VECTOR, OUT_MATRIX, OUT_MATRIX, OUT_VECTOR)
def move(
    trial: Floats, value: float, gradient: Floats, inverse: Floats, memory: Floats, numbers: Floats
) -> int:
    """Judge `trial`, and overwrite it with the next point to evaluate.

    `inverse` estimates the inverse of minus the Hessian. The first three of the five rows of
    `memory` are the best point, its gradient and the direction. The climb has converged when the
    next step promises less than TOLERANCE, or less than RELATIVE times the gain so far.
    """
    step, slope = numbers[STEP], dot(memory[1], memory[2])
    usable = is_finite(value) and is_finite(dot(gradient, gradient))
    if step == 0.0:
        if not usable:
            return STUCK
        numbers[FIRST_VALUE], accept = value, True
    else:
        rise, noise = value - numbers[VALUE], 1e-13 * (abs(numbers[VALUE]) + numbers[COUNT])
        # Where the promised rise is lost in rounding, the slope still tells a good step.
        level = abs(rise) <= noise and abs(dot(gradient, memory[2])) <= 0.99 * slope
        accept = usable and (rise >= 1e-4 * step * slope or level)
        if accept:
            _learn(inverse, memory, gradient, step)
        else:
            numbers[FAILURES] += 1
            if numbers[FAILURES] > _MOST_FAILURES or step * slope < 1e-3 * noise:
                return STUCK
            peak = 0.5 * step * slope / (step * slope - rise) if usable else 0.25
            step *= min(max(peak, 0.1), 0.5)
    if accept:
        numbers[CURBED] = numbers[CURBED] + 1 if step < 1.0 and not numbers[FAILURES] else 0
        numbers[VALUE], numbers[FAILURES] = value, 0
        for i in range(len(trial)):
            memory[0, i], memory[1, i] = trial[i], gradient[i]
        step, promise = _aim(inverse, memory, numbers[CURBED])
        if not promise >= 0.0:  # rounding has spoilt the curvature: start it again
            for i in range(len(trial)):
                for j in range(len(trial)):
                    inverse[i, j] = (i == j) / numbers[COUNT]
            step, promise = _aim(inverse, memory, numbers[CURBED])
        numbers[PROMISE] = promise
        if promise <= max(numbers[TOLERANCE], numbers[RELATIVE] * (value - numbers[FIRST_VALUE])):
            return CONVERGED
    numbers[STEP] = step
    for i in range(len(trial)):
        trial[i] = memory[0, i] + step * memory[2, i]
    return ACCEPTED if accept else REJECTED
