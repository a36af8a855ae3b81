"""
When more is not always better
==============================

People cycle more as it gets warmer, until it gets too hot. A linear model cannot say so.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import train_test_split

from skfda_robustpls import (
    ConformalIntervals,
    RobustFPLSRegression,
    RobustFunctionalRegression,
    metrics,
    plotting,
)
from skfda_robustpls.datasets import load_bike_sharing

X, y = load_bike_sharing(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
linear = RobustFPLSRegression().fit(X_train, y_train)
general = ConformalIntervals(RobustFunctionalRegression()).fit(X_train, y_train)
for name, model in (("linear", linear), ("general", general)):
    print(f"{name:<9} held-out R² {model.score(X_test, y_test):.2f}")

# %%
# Each curve is the mean prediction when days get another day's temperature and keep the rest of
# their weather. The linear model adds the same rentals for each degree, on any kind of day.

plotting.plot_effects(linear, X_train, "temperature", by="working_day")

# %%
# In the general model rentals peak and then fall. Warmth fills the afternoon of a day off, and
# the rush hours of a working day.

plotting.plot_effects(general, X_train, "temperature", by="working_day")

# %%
# The held-out residuals are largest when the bikes are busiest.

plotting.plot_residuals(general, X_test, y_test)

# %%
# So that is where the prediction bands are widest.

print(f"Held-out coverage: {metrics.coverage(y_test, *general.predict_interval(X_test)):.1%}")
plotting.plot_predictions(general, X_test, y_test, max_curves=3)
plt.show()
