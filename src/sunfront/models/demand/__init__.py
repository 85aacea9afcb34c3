"""Loads: appliances, household tiers and daily shapes."""
