"""The regressors, and the fitted models behind them."""
