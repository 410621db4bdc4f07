import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX
from timing import seconds, serve


def model(job, y):
    return SARIMAX(y, order=job["order"], seasonal_order=job["seasonal"] or (0, 0, 0, 0))


def fit(job, y):
    time, result = seconds(lambda: model(job, y).fit(disp=False))
    return {"seconds": time, "loglik": result.llf}


def gradient(job, y):
    fixed, truth = model(job, y), job["truth"]
    params = np.r_[truth.get("ar", []), truth.get("ma", []), truth["sigma"] ** 2]
    time, score = seconds(lambda: fixed.score(params))
    return {"seconds": time, "loglik": fixed.loglike(params), "slope": score[0]}


serve(fit=fit, gradient=gradient)
