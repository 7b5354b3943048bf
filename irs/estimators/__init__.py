"""Estimators that drive a scheme's sampler at one point of a sweep. None of them uses a formula."""
