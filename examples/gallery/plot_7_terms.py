"""
How long does the weather take to act?
======================================

People hire more bikes when it is warm. Do they go by the temperature of the moment, or by that of
the last few hours? State the model as terms, and read the answer from one of them.
"""

import matplotlib.pyplot as plt
import numpy as np

from skfda_robustpls import BootstrapIntervals, RobustFunctionalRegression, plotting
from skfda_robustpls.datasets import load_bike_sharing
from skfda_robustpls.terms import Concurrent, Lagged, RandomCurve, Whole

bikes = load_bike_sharing()
X = bikes.data.assign(month=bikes.dates.month)
# On a log scale, an effect is the same share of a quiet hour as of a busy one.
y = bikes.target.copy(data_matrix=np.log1p(bikes.target.data_matrix))

terms = [
    Lagged("temperature", window=8),
    Concurrent("humidity", nonlinear=True),
    Whole("working_day"),
    RandomCurve("month"),
]
# Days of one week share their weather, so weeks are resampled whole.
weeks = np.arange(len(X)) // 7
bootstrap = BootstrapIntervals(RobustFunctionalRegression(terms, past_only=True), progress=False)
model = bootstrap.fit(X, y, groups=weeks).estimator_
print(model.summary())

# %%
# The first panel is the answer. The temperature of the last hour or two counts, and that of earlier
# hours adds little. The others show what has been allowed for: damp air keeps riders away, working
# days move rides from the night and from noon to the rush hours, and each month has a curve of its
# own.

plotting.plot_terms(bootstrap)

# %%
# The terms add up to the prediction, so any one day can be taken apart.

parts = model.predict_terms(X).drop(columns="intercept")
_, ax = plt.subplots(layout="constrained")
for name, column in parts.items():
    departure = column["2011-07-22"] - column.array.mean()
    ax.plot(y.grid_points[0], departure.data_matrix[0], label=name)
ax.set(title="A hot Friday against the mean day", xlabel="hour", ylabel="effect on log rentals")
ax.legend()
plt.show()
