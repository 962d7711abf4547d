"""The ``likelihood`` estimator, which fits a model of screens to the whole secondary spectrum."""
