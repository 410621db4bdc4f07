"""The estimates on real censored series and counts, against the exact MLE by quadrature."""

import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb
from tests.beyond import cases, flat


def test_estimates_and_their_errors_are_those_of_the_exact_likelihood(beyond):
    for name, y, model, exog, answer in cases(beyond, "censored", "counts"):
        result = eb.fit(y, model, exog=exog)
        errors = answer["standard_errors"]
        apart = flat(result.params(), errors) - flat(answer["params"], errors)
        assert abs(apart / flat(errors, errors)).max() < 0.15, name
        ours = {x: result.tree["standard_errors"][x].to_numpy().ravel() for x in errors}
        assert_allclose(flat(ours, errors), flat(errors, errors), rtol=0.05, err_msg=name)
        assert not result.warnings


# On asthma.csv, EM is still creeping over its last thousandths of a nat when its iterations end.
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_the_iterative_methods_reach_the_mle(beyond):
    methods = ["em", "ppa", "eqm_balanced"]
    for name, y, model, exog, _ in cases(beyond, "censored", "counts"):
        gaps = eb.compare(y, model, methods, exog=exog).summary()["gap"]
        assert gaps.between(-1e-6, 0.05).all(), name
