"""Hyper-parameter tuning that returns several strong, really different settings."""
