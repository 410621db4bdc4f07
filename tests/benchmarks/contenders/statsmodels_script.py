"""What a statsmodels user would write in place of `eqmbayes fit`."""

import sys

import pandas as pd
from statsmodels.tsa.statespace.sarimax import SARIMAX

print(SARIMAX(pd.read_csv(sys.argv[1])["y"], order=(2, 0, 2)).fit(disp=False).summary())
