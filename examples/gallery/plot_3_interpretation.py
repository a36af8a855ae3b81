"""
Reading a model, and how sure it is
===================================

Physics says what this model should find. Relative humidity falls with the temperature and rises
with the dew point of the same hour, and the wind has no part in it. Does the fit agree?
"""

import matplotlib.pyplot as plt

from skfda_robustpls import BootstrapIntervals, RobustFPLSRegression, permutation_test, plotting
from skfda_robustpls.datasets import load_airport_weather

X, y = load_airport_weather(airport="JFK", return_X_y=True)
X = X.drop(columns="airport")
bootstrap = BootstrapIntervals(RobustFPLSRegression(), progress=False).fit(X, y)
print(bootstrap.estimator_.summary())

# %%
# A surface shows how the predictor at one hour (across) moves the humidity at another (up). Both
# effects lie along the diagonal, where the two hours are the same: blue, or negative, for the
# temperature and red for the dew point. Each surface has its own colour scale, so the wind's
# would look as strong as the others. But it is faded wherever its band includes zero. The bands
# are pointwise, so expect a few small islands by chance.

plotting.plot_coefficients(bootstrap)

# %%
# A permutation test asks whether each predictor adds anything to the others. The wind is a
# borderline case: the true formula is curved, and any weather can stand in for a little of what a
# linear model misses.

permutation_test(RobustFPLSRegression(), X, y, progress=False).round(3)

# %%
# The shares say how much each one adds, and the importance in projection at which hours.

plotting.plot_importance(bootstrap)

# %%
# Every hour has an effect of its own, so this model needs far more components than most.

plotting.plot_selection(bootstrap)
plt.show()
