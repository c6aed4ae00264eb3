"""Samplers side by side at the budgets of real tuning studies."""
