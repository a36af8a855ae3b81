"""
Replacing FPLSRegression
========================

The same program runs with scikit-fda's regressor and with this one. It predicts a day's total
rentals from its temperature curve, after a tenth of the training totals were typed with an
extra digit.
"""

import matplotlib.pyplot as plt
import numpy as np
from skfda.ml.regression import FPLSRegression
from sklearn.model_selection import train_test_split

from skfda_robustpls import RobustFPLSRegression
from skfda_robustpls.datasets import load_bike_sharing

weather, rentals = load_bike_sharing(return_X_y=True)
X, y = weather["temperature"].array, rentals.data_matrix.sum(axis=(1, 2))
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
y_train[::10] *= 10

figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), sharey=True, layout="constrained")
for ax, regressor in zip(axes, (FPLSRegression, RobustFPLSRegression), strict=True):
    model = regressor(n_components=3).fit(X_train, y_train)
    ax.scatter(y_test, np.ravel(model.predict(X_test)), s=10, color="#0072B2")
    ax.axline((0, 0), slope=1, color="black", linewidth=0.8)
    ax.set(title=f"{regressor.__name__}: R² {model.score(X_test, y_test):.2f}", xlabel="observed")
axes[0].set_ylabel("predicted")
plt.show()
