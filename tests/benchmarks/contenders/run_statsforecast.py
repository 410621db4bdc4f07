from statsforecast.models import ARIMA
from timing import seconds, serve


def fit(job, y):
    *seasonal, period = job["seasonal"] or (0, 0, 0, 1)
    model = ARIMA(tuple(job["order"]), period, tuple(seasonal), include_mean=False, method="ML")
    time, fitted = seconds(lambda: model.fit(y))
    return {"seconds": time, "loglik": float(fitted.model_["loglik"])}


serve(fit=fit)
