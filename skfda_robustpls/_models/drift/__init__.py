"""Following each series: what its latest residuals say of the next ones."""
