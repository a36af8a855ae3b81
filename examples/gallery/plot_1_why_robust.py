"""
Why robustness matters
======================

Predict a day's bike rentals from its weather, after two kinds of fault. On a fifth of the
training days the counter adds 400 rentals an hour. And on any day, held-out ones included, 3% of
the temperature readings are spikes. Neither fit is told of this.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import train_test_split

from skfda_robustpls import RobustFPLSRegression, metrics, plotting
from skfda_robustpls.datasets import load_bike_sharing

X, y = load_bike_sharing(return_X_y=True)
rng = np.random.default_rng(0)
temperature = X["temperature"].array
spikes = rng.random(temperature.data_matrix.shape) < 0.03
X["temperature"] = temperature.copy(data_matrix=temperature.data_matrix + spikes)

X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
wrong = rng.permutation(len(y_train)) < 0.2 * len(y_train)
y_train = y_train.copy(data_matrix=y_train.data_matrix + 400 * wrong[:, None, None])

robust = RobustFPLSRegression().fit(X_train, y_train)
classical = RobustFPLSRegression(method="simpls").fit(X_train, y_train)
print(f"Rejected: {robust.outliers_[wrong].sum()} of {wrong.sum()} wrong days,", end=" ")
print(f"and {robust.outliers_[~wrong].sum()} of {(~wrong).sum()} others.")
for name, model in (("robust", robust), ("classical", classical)):
    print(f"{name:<9} held-out R² {metrics.pooled_r2(y_test, model.predict(X_test)):.2f}")

# %%
# The robust fit rejects the wrong days whole. It cannot do that to spikes, which half of all days
# have, so it fills those points in from the rest of their curves, in new days too. The middle
# panel shows one held-out day, and the last one the mean of the held-out working days.

figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
plotting.plot_outliers(y_train, robust.outliers_, ax=axes[0])
plotting.plot_faulty_points(robust, X_test, axes=axes[1])

working = X_test["working_day"].to_numpy()
for label, curves, style in (
    ("observed", y_test, {"color": "black", "marker": ".", "linestyle": "", "zorder": 3}),
    ("robust fit", robust.predict(X_test), {"color": "#0072B2", "linewidth": 2}),
    ("classical fit", classical.predict(X_test), {"color": "#D55E00", "linestyle": "--"}),
):
    axes[2].plot(curves.data_matrix[working].mean(axis=0), label=label, **style)
axes[2].set(xlabel="hour", ylabel="mean rentals on new working days")

titles = ("Wrong curves are rejected", "Faulty points are repaired", "Predictions stay right")
for ax, title in zip(axes, titles, strict=True):
    ax.set_title(title, fontweight="bold")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.33 * (high - low))
    ax.legend(loc="upper left", frameon=False, labelspacing=0.3)
plt.show()
