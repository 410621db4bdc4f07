"""The least-squares step of a complete series, which is what makes an M step cheap.

With a zero past, the gradient divided by the normal matrix leads straight to the best `ar` for the
mean, and to the best mean for `ar`. The stationary start moves that peak a little. So the step is
given to the climb as a preconditioner, and the climb's further steps make the correction.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from eqmbayes.families.autoregression.parameters import ARParameters
from eqmbayes.families.autoregression.series import ARInputs, ARSeries
from eqmbayes.kernels.autoregression.precision import Precision
from eqmbayes.kernels.autoregression.smoother import precision_times
from eqmbayes.support.types import Floats

# A long series is stacked by lag in pieces of about this many numbers.
_PIECE = 1_000_000


def _stacked_lags(x: Floats, shifts: list[int]) -> Iterator[Floats]:
    """Pieces of the matrix whose row t is ``x[t - shift]`` for each shift, with a zero past."""
    longest, (steps, d) = max(shifts), x.shape
    padded = np.concatenate([np.zeros((d, longest)), x.T], axis=1)
    length = max(_PIECE // (d * len(shifts)), 1)
    for first in range(longest, longest + steps, length):
        last = min(first + length, longest + steps)
        yield np.concatenate([padded[:, first - shift : last - shift] for shift in shifts]).T


def lag_moments(arrays: ARSeries, x: Floats) -> Floats:
    """``Σ v v'`` over the steps, where `v` stacks a complete `x` at lag 0 and at each lag."""
    return sum(piece.T @ piece for piece in _stacked_lags(x, [0, *arrays.lags]))  # type: ignore[return-value]


def safe_inverse(matrix: Floats) -> Floats:
    """The inverse of a positive semi-definite matrix, lifted just clear of being singular."""
    return np.linalg.inv(matrix + np.diag(1e-10 * matrix.diagonal() + 1e-300))


def _mean_information(arrays: ARSeries, q: Precision) -> Floats:
    """``Z' Q Z`` for the coefficients of the mean, ordered by regressor and then by series."""
    Z, d = arrays.regressors, arrays.width
    if d == 1:
        return np.array([Z @ precision_times(q, row[:, None])[:, 0] for row in Z]).reshape(
            len(Z), -1
        )
    # With many series, sum the regressors' products at each pair of lags first.
    steps, count = Z.shape[1], len(q.shifts)
    weights = (q.P.T @ q.P).reshape(count, d, count, d)
    information = np.zeros((len(Z) * d, len(Z) * d))
    for (j, early), (k, late) in itertools.product(enumerate(q.shifts), repeat=2):
        first = max(q.first, early, late)
        products = Z[:, first - early : steps - early] @ Z[:, first - late : steps - late].T
        information += np.kron(products, weights[j, :, k])
    whitened_start = q.start_whitener @ np.kron(Z[:, : q.first].T, np.eye(d))
    return information + whitened_start.T @ whitened_start


class LeastSquaresStep:
    """The inverse of the complete-data information at a free point, to multiply gradients by."""

    def __init__(
        self, parameters: ARParameters, inputs: ARInputs, point: Floats, penalty: Floats | None
    ) -> None:
        self.parameters, arrays = parameters, parameters.arrays
        theta, d = parameters.natural(point), arrays.width
        self.steps = len(inputs.y)
        self.root = parameters.noise_root(point)
        self.noise = self.root @ self.root.T

        moments = lag_moments(arrays, inputs.y - arrays.mean(theta))
        if len(inputs.pairs):
            moments += inputs.pairs
        normal_matrix = moments[d:, d:]
        information = np.empty((0, 0))
        if len(arrays.regressors):
            information = _mean_information(arrays, arrays.precision(theta))
        if penalty is not None:
            per_equation = arrays.ar(penalty) * self.noise.diagonal()[:, None]
            normal_matrix += np.diag(per_equation.mean(axis=1).ravel())
            information += np.diag(penalty[arrays.ar_size : arrays.linear_size])
        self.lags_inverse = safe_inverse(normal_matrix)
        self.mean_inverse = safe_inverse(information)

    def __call__(self, gradient: Floats) -> Floats:
        arrays, d = self.parameters.arrays, self.parameters.arrays.width
        by_equation = arrays.ar(gradient).transpose(1, 0, 2).reshape(d, -1)
        ar_step = (
            (self.noise @ by_equation @ self.lags_inverse).reshape(d, -1, d).transpose(1, 0, 2)
        )
        mean_step = self.mean_inverse @ gradient[arrays.ar_size : arrays.linear_size]
        return np.concatenate([ar_step.ravel(), mean_step, self._noise_step(gradient)])

    def _noise_step(self, gradient: Floats) -> Floats:
        """Fisher scoring for C. For a change ``C T``, the information in T is diagonal."""
        parameters, root = self.parameters, self.root
        if len(root) == 1:
            return gradient[-1:] / (2 * self.steps)
        diagonal, root_bar = root.diagonal()[:, None], np.zeros(root.shape)
        root_bar[parameters.below] = gradient[parameters.pairs]
        unit = root / diagonal
        np.fill_diagonal(root_bar, gradient[parameters.sigmas] - (root_bar * unit).sum(axis=1))
        relative = np.tril(root.T @ (root_bar / diagonal)) / (self.steps * (1 + np.eye(len(root))))
        change = unit @ relative
        log_step = change.diagonal()
        return np.concatenate([log_step, (change - unit * log_step[:, None])[parameters.below]])
