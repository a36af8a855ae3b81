"""Predict a day's hourly bike rentals from its weather, with and without faults in the data."""

import textwrap
import warnings

import numpy as np
from sklearn.model_selection import train_test_split

from skfda_robustpls import RepairWarning, RobustFPLSRegression
from skfda_robustpls.datasets import load_bike_sharing

CORRUPTED_SHARE, FAULTY_SHARE = 0.2, 0.03
# The faults are planted on purpose, and listed at the end.
warnings.simplefilter("ignore", RepairWarning)

X, y = load_bike_sharing(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

# A faulty counter adds 400 rentals an hour on some training days.
n_days = len(y_train)
corrupted = np.random.default_rng(0).permutation(n_days) < CORRUPTED_SHARE * n_days
y_corrupted = y_train.copy(data_matrix=y_train.data_matrix + 400 * corrupted[:, None, None])


def with_codes(weather, seed):
    """The thermometer writes -999 now and then, on training days and new days alike."""
    curves = weather["temperature"].array
    hit = np.random.default_rng(seed).random(curves.data_matrix.shape) < FAULTY_SHARE
    weather = weather.copy()
    weather["temperature"] = curves.copy(data_matrix=np.where(hit, -999, curves.data_matrix))
    return weather


def held_out_error(model, weather):
    errors = (model.predict(weather) - y_test).data_matrix
    return np.sqrt((errors**2).mean(axis=1)).mean()


def show(heading, dates):
    print(f"\n{heading}\n{textwrap.fill(', '.join(sorted(dates)) or 'none', 96)}")


print(f"Error on {len(y_test)} held-out days (RMS, rentals per hour), {n_days} training days\n")
print(f"{'data':<24}{'robust':>8}{'classical':>11}")
X_coded, X_test_coded = with_codes(X_train, 1), with_codes(X_test, 2)
cases = {
    "as they are": (X_train, y_train, X_test),
    f"{CORRUPTED_SHARE:.0%} of days corrupted": (X_train, y_corrupted, X_test),
    f"{FAULTY_SHARE:.0%} of points faulty": (X_coded, y_train, X_test_coded),
}
models = []
for label, (weather, rentals, new) in cases.items():
    robust = RobustFPLSRegression().fit(weather, rentals)
    classical = RobustFPLSRegression(method="simpls").fit(weather, rentals)
    print(f"{label:<24}{held_out_error(robust, new):8.1f}{held_out_error(classical, new):11.1f}")
    models.append(robust)

as_they_are, after = models[0].outliers_, models[1].outliers_
show("Dates distrusted in the data as they are:", X_train.index[as_they_are])
show(
    f"Dates distrusted after corruption ({after[corrupted].sum()} of the {corrupted.sum()} "
    f"corrupted days, and {after[~corrupted].sum()} others):",
    X_train.index[after],
)
points = models[2].faulty_points(X_test_coded)
print(f"\nThree of the {len(points)} points repaired on the held-out days:")
print(points.nsmallest(3, "observed").to_string(index=False, float_format="%.1f"))
