"""The ARIMA log-likelihoods of many series and their gradients, eight series at a time.

Each series may have effects, which are regressors whose coefficients are normal, and levels, whose
coefficients are flat. Both are integrated out as in `sites.py`: their columns are whitened and made
orthonormal, and the series is made orthogonal to them. The effects' prior enters as one further
step for each. docs/methods.md has the mathematics.
"""

from typing import Any, NamedTuple

import numpy as np

from eqmbayes.kernels.arma.form import start_pullback, state_form
from eqmbayes.kernels.arma.lane_arithmetic import square_root
from eqmbayes.kernels.arma.lanes import LANES, aligned_zeros, at_gap, in_lanes
from eqmbayes.kernels.arma.noisy import (
    WEIGHT,
    noisy_errors,
    noisy_gains,
    noisy_predict,
    noisy_variances,
)
from eqmbayes.kernels.arma.width import InLanes, size
from eqmbayes.kernels.compiling.kernel import INTS, MATRIX, VECTOR, borrowing, inner, kernel
from eqmbayes.kernels.compiling.memory import long_zeros
from eqmbayes.kernels.linalg import is_finite, upper_root
from eqmbayes.support.types import Floats, Ints

# The rows of a form: `phi`, the loading, and from there on the first covariance.
_PHI, _LOADING, _START = range(3)
# A product of this many weights is within the range of a double, and takes one logarithm.
_RUN = 16


class _Block(NamedTuple):
    """Eight series. The last axis of each array runs over them."""

    form: Floats
    form_bar: Floats
    effects_bar: Floats
    y: Floats
    #: The levels, the effects and the series, and later their innovations; then the effects again.
    rows: Floats
    predicted: Floats
    gain: Floats
    steps: Floats
    #: The sum of squares, the number of values, and then the factors of the determinant's inverse.
    totals: Floats


@inner
def _zeros(first: int, second: int) -> Floats:
    return aligned_zeros(first * second * LANES).reshape((first, second, LANES))


@inner
def _forms(
    ar: Floats, ma: Floats, sigma: Floats, differencing: Floats, zero_start: bool, r: int
) -> Floats:
    """One for each row of the parameters. It is NaN if they have no likelihood."""
    forms = np.zeros((len(sigma), _START + r + 1, r + 1))
    for row in range(len(sigma)):
        s = sigma[row] if 1e-100 < sigma[row] < 1e100 else np.nan
        if r == 1 and ar.shape[1]:  # the commonest by far, and solving for it would take longest
            a = ar[row, 0] if abs(ar[row, 0]) < 1.0 else np.nan
            forms[row, _PHI, 0], forms[row, _LOADING, 0] = a, s
            forms[row, _START, 0] = s * s / (1.0 if zero_start else 1.0 - a * a)
            continue
        phi, loading, start, valid = state_form(ar[row], ma[row], differencing, zero_start)
        for i in range(r):
            forms[row, _PHI, i], forms[row, _LOADING, i] = phi[i], s * loading[i]
            for j in range(i + 1):
                forms[row, _START + i, j] = s * s * start[i, j] if valid else np.nan
    return forms


@inner
def _forms_pullback(
    ar: Floats, ma: Floats, differencing: Floats, zero_start: bool, forms: Floats, bars: Floats
) -> tuple[Floats, Floats, Floats]:
    ar_bar, ma_bar, sigma_bar = np.zeros(ar.shape), np.zeros(ma.shape), np.zeros(len(forms))
    for row in range(len(forms)):
        loading, loading_bar = forms[row, _LOADING], bars[row, _LOADING]
        start, start_bar = forms[row, _START:], bars[row, _START:]
        if len(loading) == 2 and ar.shape[1]:
            a, log_bar = ar[row, 0], 2.0 * start[0, 0] * start_bar[0, 0]
            ar_bar[row, 0] = 0.0 if zero_start else log_bar * a / (1.0 - a * a)
            loading_bar[0] += log_bar / loading[0]
        else:
            start_pullback(
                ar[row], ma[row], loading, start, start_bar, zero_start, ar_bar[row], loading_bar
            )
        for i in range(ar.shape[1]):
            ar_bar[row, i] += bars[row, _PHI, i]
            for j in range(len(differencing)):
                ar_bar[row, i] -= differencing[j] * bars[row, _PHI, i + j + 1]
        sigma_bar[row] = loading_bar[0]
        for i in range(ma.shape[1]):
            ma_bar[row, i] = loading[0] * loading_bar[i + 1]
            sigma_bar[row] += ma[row, i] * loading_bar[i + 1]
    return ar_bar, ma_bar, sigma_bar


@borrowing
def _product(steps: Any, a: Any, b: Any, count: int) -> Any:
    total = 0.0
    for t in range(count):
        total += steps[t, WEIGHT] * a[t] * b[t]
    return total


@borrowing
def _add_scaled(target: Any, factor: Any, source: Any, count: int) -> None:
    for t in range(count):
        target[t] += factor * source[t]


@borrowing
def _scale(target: Any, factor: Any, count: int) -> None:
    for t in range(count):
        target[t] *= factor


@borrowing
def _mix_effects(v: Any, predicted: Any, steps: Any, root: Floats, levels: int, n: int) -> None:
    """Keep a copy of the effects' innovations, and turn their rows into those of standard normal
    coefficients."""
    k = len(root)
    for j in range(k - 1, -1, -1):
        for t in range(n):
            v[len(predicted) + j, t] = v[levels + j, t]
        for rows in (v, predicted):
            _scale(rows[levels + j], root[j, j], n)
            for i in range(j):
                _add_scaled(rows[levels + j], root[i, j], rows[levels + i], n)
        steps[n + j, WEIGHT] = 1.0
        for row in range(len(predicted)):
            v[row, n + j] = 1.0 if row == levels + j else 0.0


@borrowing
def _take_out(v: Any, predicted: Any, steps: Any, totals: Any, n: int, k: int) -> None:
    """Gram and Schmidt's process."""
    last = len(predicted) - 1
    for j in range(last):
        totals[2 + j] = inverse = 1.0 / _product(steps, v[j], v[j], n + k)
        _scale(v[j], square_root(inverse), n + k)
        _scale(predicted[j], square_root(inverse), n)
        for i in range(j + 1, last + 1):
            share = 0.0 - _product(steps, v[i], v[j], n + k)
            _add_scaled(v[i], share, v[j], n + k)
            _add_scaled(predicted[i], share, predicted[j], n)
    totals[0] = _product(steps, v[last], v[last], n + k)


@borrowing
def _effects_pullback(v: Any, steps: Any, effects_bar: Any, along: Any, n: int) -> None:
    """``½ (Z'V⁻¹x x'V⁻¹Z − Z'V⁻¹Z)``, where V is the covariance with the effects in it."""
    k = len(effects_bar)
    copies = len(v) - k
    for i in range(k):
        for j in range(k):
            effects_bar[i, j] = -0.5 * _product(steps, v[copies + i], v[copies + j], n)
    for row in range(copies):
        for i in range(k):
            along[i] = _product(steps, v[copies + i], v[row], n)
        for i in range(k):
            for j in range(k):
                effects_bar[i, j] += 0.5 * along[i] * along[j]


@inner
def _sweep(
    block: _Block, width: InLanes, n: int, root: Floats, levels: int, no_noise: Floats
) -> None:
    """Write the block's totals and derivatives. That for the mean takes the place of `y`."""
    r, y, v = size(width), in_lanes(block.y)[0], in_lanes(block.rows)
    predicted, gain, steps = in_lanes(block.predicted), in_lanes(block.gain), in_lanes(block.steps)
    own, bar, totals = in_lanes(block.form), in_lanes(block.form_bar), in_lanes(block.totals)[0]
    form = (own[_PHI], own[_LOADING], own[_START:], np.intp(0))
    bars, last = (bar[_PHI, :r], bar[_LOADING], bar[_START:]), len(predicted) - 1
    noisy_gains(width, form, y[:n], no_noise, gain, steps)
    for t in range(n):
        v[last, t] = at_gap(y[t], 0.0, y[t])
    for row in range(last + 1):
        noisy_predict(width, form, gain, steps, v[row, :n], predicted[row])
    _mix_effects(v, predicted, steps, root, levels, n)
    _take_out(v, predicted, steps, totals, n, len(root))
    _effects_pullback(v, steps, in_lanes(block.effects_bar), totals[len(totals) - len(root) :], n)

    count, variance = 0.0, own[_LOADING, 0] * own[_LOADING, 0]
    for first in range(0, n, _RUN):
        product = 1.0
        for t in range(first, min(first + _RUN, n)):
            count += at_gap(y[t], 0.0, 1.0)
            product *= at_gap(y[t], 1.0, steps[t, WEIGHT] * variance)
        totals[2 + last + first // _RUN] = product
    totals[1] = count

    noisy_variances(width, form, gain, steps, y[:n], bars)
    for row in range(last + 1):
        noisy_errors(width, form, gain, steps, v[row, :n], predicted[row], bars)
    for t in range(n):
        y[t] = steps[t, WEIGHT] * v[last, t]


@borrowing
def _load(block: _Block, lane: int, form: Floats, x: Floats, columns: Floats, n: int) -> None:
    """`columns` begin with the series `x`, which is followed by gaps up to `n` steps."""
    for i in range(len(form)):
        for j in range(form.shape[1]):
            block.form[i, j, lane], block.form_bar[i, j, lane] = form[i, j], 0.0
    for t in range(len(x)):
        block.y[0, t, lane] = x[t]
    for t in range(len(x), n):
        block.y[0, t, lane] = np.nan
    for row in range(len(columns)):
        for t in range(n):
            block.rows[row, t, lane] = columns[row, t] if t < len(x) else 0.0


@borrowing
def _value(block: _Block, lane: int, levels: int, n: int) -> float:
    totals, sigma = block.totals[0], block.form[_LOADING, 0, lane]
    total = totals[0, lane] + (totals[1, lane] - levels) * np.log(2.0 * np.pi)
    total += 2.0 * totals[1, lane] * np.log(sigma)
    for i in range(2, 1 + len(block.predicted) + (n + _RUN - 1) // _RUN):
        total -= np.log(totals[i, lane])
    return -0.5 * total if is_finite(total) else -np.inf


@borrowing
def _add_lane(target: Floats, source: Floats, lane: int) -> None:
    for i in range(len(target)):
        for j in range(target.shape[1]):
            target[i, j] += source[i, j, lane]


@kernel(MATRIX, MATRIX, VECTOR, VECTOR, MATRIX, MATRIX, INTS, INTS, VECTOR, INTS)
def batch_loglik(
    ar: Floats,
    ma: Floats,
    sigma: Floats,
    x: Floats,
    effects: Floats,
    columns: Floats,
    firsts: Ints,
    lengths: Ints,
    differencing: Floats,
    zero_start: Ints,
) -> tuple[Floats, ...]:
    """The total log-likelihood, its derivatives for the first five arguments, and each series' own.

    Parameters
    ----------
    ar, ma, sigma
        One row for each series, or one for all.
    x : (rows,)
        The series less their means, one after another, with NaN at gaps.
    effects : (effects, effects)
        The covariance of the effects' coefficients.
    columns : (levels + effects, rows)
        With differencing, each series starts from levels of zero, and the paths that differencing
        removes come first.
    firsts, lengths : (series,)
        Where each series is. Those of like lengths should be together.
    """
    levels, k, longest = len(differencing), len(effects), 1
    r, is_shared = max(ar.shape[1] + levels, ma.shape[1] + 1), len(sigma) == 1
    for length in lengths:
        longest = max(longest, length)
    forms, root = _forms(ar, ma, sigma, differencing, zero_start[0] != 0, r), upper_root(effects)
    forms_bar, effects_bar = np.zeros(forms.shape), np.zeros((k, k))
    x_bar, each, no_noise = long_zeros(len(x)), np.empty(len(firsts)), np.zeros(longest)
    block = _Block(
        _zeros(_START + r + 1, r + 1),
        _zeros(_START + r + 1, r + 1),
        _zeros(k, k),
        _zeros(1, longest),
        _zeros(levels + 2 * k + 1, longest + k),
        _zeros(levels + k + 1, longest + k),
        _zeros(longest, r),
        _zeros(longest + k, 3),
        _zeros(1, 3 + levels + 2 * k + longest // _RUN),
    )
    total = 0.0
    for first in range(0, len(firsts), LANES):
        count, n = min(LANES, len(firsts) - first), 0
        for lane in range(count):
            n = max(n, lengths[first + lane])
        for lane in range(LANES):  # spare lanes repeat the last series
            i = first + min(lane, count - 1)
            own = x[firsts[i] : firsts[i] + lengths[i]]
            _load(block, lane, forms[0 if is_shared else i], own, columns[:, firsts[i] :], n)
        if r == 1:  # as a constant, it keeps the state in registers
            _sweep(block, InLanes((0,)), n, root, levels, no_noise)
        else:
            _sweep(block, InLanes(r), n, root, levels, no_noise)
        for lane in range(count):
            i = first + lane
            each[i] = _value(block, lane, levels, n)
            total += each[i]
            if is_finite(each[i]):
                _add_lane(forms_bar[0 if is_shared else i], block.form_bar, lane)
                _add_lane(effects_bar, block.effects_bar, lane)
                for t in range(lengths[i]):
                    x_bar[firsts[i] + t] = -block.y[0, t, lane]
    bars = _forms_pullback(ar, ma, differencing, zero_start[0] != 0, forms, forms_bar)
    return np.full((), total), bars[0], bars[1], bars[2], x_bar, effects_bar, each
