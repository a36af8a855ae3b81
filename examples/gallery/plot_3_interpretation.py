"""
What drives bike rentals, and how sure we are
=============================================

Choose predictors, read their effects, and put bands around new predictions.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import train_test_split

from skfda_robustpls import (
    ConformalIntervals,
    ForwardSelection,
    RobustFPLSRegression,
    metrics,
    plotting,
)
from skfda_robustpls.datasets import load_bike_sharing

X, y = load_bike_sharing(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
selection = ForwardSelection(RobustFPLSRegression()).fit(X_train, y_train)
selection.selection_.round()

# %%
# Each surface shows how the predictor at one hour moves the rentals at another. A working day
# adds two commuting peaks and takes away the afternoon.

plotting.plot_coefficients(selection)

# %%
# The number of components was chosen by cross-validation.

plotting.plot_selection(selection)

# %%
# Bands are widest where rentals are hardest to predict.

bands = ConformalIntervals(RobustFPLSRegression()).fit(X_train, y_train)
print(f"Held-out coverage: {metrics.coverage(y_test, *bands.predict_interval(X_test)):.1%}")
plotting.plot_predictions(bands, X_test, y_test, max_curves=3)
plt.show()
