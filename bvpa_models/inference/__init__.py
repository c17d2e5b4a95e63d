"""Bootstrap, intervals and tests, given a law and an estimator and not a model."""
