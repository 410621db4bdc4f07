"""The marginal likelihoods of a batch of ARMA series, in one call of a kernel."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType

from eqmbayes.graph.ops import FusedLoglik
from eqmbayes.kernels.arma.batch import batch_loglik


class BatchLoglik(FusedLoglik):
    """The total for all the series. See `arma.batch.batch_loglik`."""

    kernel = batch_loglik
    gufunc_signature = (
        "(b,p),(b,q),(b),(n),(k,k),(c,t),(u),(u),(d),(w)->(),(b,p),(b,q),(b),(n),(k,k),(u)"
    )
    differentiable = 5


class EachLoglik(BatchLoglik):
    """The same for its last output, where the series have one length and their own parameters."""

    differentiable = 4

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        if any(not isinstance(bar.type, DisconnectedType) for bar in cotangents[:-1]):
            return super().pullback(inputs, outputs, [cotangents[-1], *cotangents])
        weights, (_, ar_bar, ma_bar, sigma_bar, x_bar, *_) = cotangents[-1], outputs
        by_row = weights[:, None]
        x_bar = (by_row * x_bar.reshape((weights.shape[0], -1))).ravel()
        constant = [DisconnectedType()() for _ in inputs[4:]]
        return [by_row * ar_bar, by_row * ma_bar, weights * sigma_bar, x_bar, *constant]


def _as_rows(part: Any, batch: Any, count: Any) -> Any:
    if part.type.shape[-1] == 0:  # reshaping would divide by it
        return pt.zeros((count, 0))
    return pt.broadcast_to(part, (*batch, part.shape[-1])).reshape((count, part.shape[-1]))


def each_loglik(y: Any, ar: Any, ma: Any, sigma: Any, mu: Any, zero_start: bool) -> Any:
    """`arma.marginal_loglik` over the leading dimensions of its arguments, which broadcast."""
    # A NaN in the mean must not pass for a gap.
    x = y - pt.switch(pt.isnan(mu), np.inf, mu)
    batch = pt.broadcast_shape(x.sum(-1), ar.sum(-1), ma.sum(-1), sigma)
    count, length = pt.prod(pt.stack(batch)), x.shape[-1]
    ar, ma, x = (_as_rows(part, batch, count) for part in (ar, ma, x))
    spans = pt.arange(count) * length, pt.full((count,), length)
    nothing = np.empty((0, 0)), np.empty((0, 0))
    sigma, switches = pt.broadcast_to(sigma, batch).ravel(), [int(zero_start)]
    each = EachLoglik()(ar, ma, sigma, x.ravel(), *nothing, *spans, np.empty(0), switches)[-1]
    return each.reshape(batch)
