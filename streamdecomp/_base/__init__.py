"""What every layer shares: arrays, results, transforms and the estimator protocol."""
