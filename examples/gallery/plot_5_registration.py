"""
Misaligned curves in a pipeline
===============================

Predict a working day's afternoon rentals from its morning. Here each morning was logged by a
clock that is up to 90 minutes off, so the rush hour moves about. Registering the curves first
puts it back.
"""

import matplotlib.pyplot as plt
import numpy as np
from skfda.preprocessing.registration import landmark_shift_registration
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skfda_robustpls import RobustFPLSRegression, metrics
from skfda_robustpls.datasets import load_bike_sharing

X, y = load_bike_sharing(return_X_y=True)
days = y[X["working_day"].to_numpy()]
clock_errors = np.random.default_rng(0).uniform(-1.5, 1.5, len(days))
hours = np.linspace(3, 12, 37)
mornings = days.shift(clock_errors, grid_points=hours).restrict((3, 12))
afternoons = days.restrict((14, 23))


def align_rush_hour(curves):
    peaks = hours[curves.data_matrix[:, hours <= 10, 0].argmax(axis=1)]
    return landmark_shift_registration(curves, peaks, location=8, extrapolation="bounds")


registration = FunctionTransformer(align_rush_hour)
figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
for ax, title, curves in zip(
    axes, ("As logged", "Registered"), (mornings, registration.fit_transform(mornings)), strict=True
):
    ax.plot(hours, curves.data_matrix[::5, :, 0].T, color="#0072B2", linewidth=0.6)
    ax.set(title=title, xlabel="hour")
axes[0].set_ylabel("rentals per hour")
plt.show()

# %%
# In a pipeline, new curves are registered in the same way before they are predicted.

folds = KFold(5, shuffle=True, random_state=0)
for label, steps in (("as logged", []), ("registered", [registration])):
    model = make_pipeline(*steps, RobustFPLSRegression())
    scores = cross_val_score(
        model,
        mornings,
        afternoons,
        cv=folds,
        scoring=metrics.trimmed_rmse_scorer,
        error_score="raise",
    )
    print(f"{label:<11} trimmed RMSE {-scores.mean():.1f}")
