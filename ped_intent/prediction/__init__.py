"""The context Dynamic Bayesian Network."""
