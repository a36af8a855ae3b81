"""
Why robustness matters
======================

A faulty counter adds 400 rentals an hour on a fifth of the training days. The classical fit
follows those days, and the robust fit sets them aside.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import train_test_split

from skfda_robustpls import RobustFPLSRegression, plotting
from skfda_robustpls.datasets import load_bike_sharing

X, y = load_bike_sharing(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
faulty = np.random.default_rng(0).permutation(len(y_train)) < 0.2 * len(y_train)
y_train = y_train.copy(data_matrix=y_train.data_matrix + 400 * faulty[:, None, None])

robust = RobustFPLSRegression().fit(X_train, y_train)
classical = RobustFPLSRegression(method="simpls").fit(X_train, y_train)

# %%
# On the left, what the robust fit rejected. On the right, the mean over the held-out working
# days of what happened and of what each fit predicted.

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
plotting.plot_outliers(y_train, robust.outliers_, ax=left)
left.set_title("Training days")

working = X_test["working_day"].to_numpy()
for label, curves, style in (
    ("observed", y_test, {"color": "black", "marker": ".", "linestyle": ""}),
    ("robust", robust.predict(X_test), {"color": "#0072B2"}),
    ("classical", classical.predict(X_test), {"color": "#D55E00", "linestyle": "--"}),
):
    right.plot(range(24), curves.data_matrix[working].mean(axis=0), label=label, **style)
right.set(title="Mean of held-out working days", xlabel="hour")
right.legend()
plt.show()
