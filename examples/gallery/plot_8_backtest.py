"""
Backtesting a day-ahead forecast
================================

Tomorrow's hourly bike rentals, from its weather and calendar and from the rentals so far. Every
four weeks the models are fitted again, to the past alone.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfda_robustpls import RobustFunctionalRegression
from skfda_robustpls.datasets import load_bike_sharing
from skfda_robustpls.tables import previous, to_curves, to_table

hours = load_bike_sharing().table
days = to_curves(hours, period="1D")
days["yesterday"], days["last_week"] = previous(days["rentals"]), previous(days["rentals"], 7)
X, y = days.drop(columns="rentals")[7:], days["rentals"][7:]

# %%
# The rivals get the same inputs. Ridge regression takes a day as one long row, and boosted trees
# take a row per hour, with the day's means.

flat = hours.drop(columns="rentals").astype(float)
flat["yesterday"], flat["last_week"] = hours["rentals"].shift(24), hours["rentals"].shift(7 * 24)
flat = flat[7 * 24 :].to_numpy().reshape(len(X), 24, -1)
hour, means = np.broadcast_arrays(np.arange(24)[:, None], flat.mean(axis=1, keepdims=True))
by_day, by_hour = flat.reshape(len(X), -1), np.dstack([flat, means, hour[..., :1]])
rentals = y.array.data_matrix[..., 0]


def ours(train, test):
    model = RobustFunctionalRegression().fit(X.iloc[train], y.iloc[train])
    return to_table(model.predict(X.iloc[test])).to_numpy()


def ridge(train, test):
    model = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-2, 5, 22)))
    return model.fit(by_day[train], rentals[train]).predict(by_day[test])


def trees(train, test):
    model = HistGradientBoostingRegressor(max_iter=300, learning_rate=0.06, early_stopping=False)
    return model.fit(np.vstack(by_hour[train]), rentals[train].ravel()).predict(
        np.vstack(by_hour[test])
    )


splits = list(TimeSeriesSplit(6, test_size=28).split(X))
models = {"robust functional": ours, "ridge": ridge, "boosted trees": trees}
observed = hours["rentals"][-6 * 28 * 24 :]
forecasts = pd.DataFrame(
    {name: np.ravel([model(*split) for split in splits]) for name, model in models.items()},
    observed.index,
)
errors = forecasts.sub(observed, axis=0).abs()
print(errors.mean().round(1).to_string())

# %%
# The error of each test period, and three days of the forecast.

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained")
by_period = errors.resample("28D").mean()
by_period.set_axis(by_period.index.strftime("%d %b")).plot.bar(ax=left, rot=0)
left.set(ylim=(0, 58), xlabel="four weeks from", ylabel="mean absolute error, rentals per hour")
shown = slice("2011-10-06", "2011-10-08")
observed[shown].plot(ax=right, style="k.", label="observed")
forecasts[shown].plot(ax=right, xlabel="", ylabel="rentals per hour", legend=False)
right.legend(handles=right.lines[:1])
plt.show()
