"""Chains under the negative binomial likelihood."""
