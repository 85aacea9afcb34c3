"""What earlier releases stored, brought up to date in memory. No other code knows an earlier format.

It takes and gives plain values, so today's classes need no field or default for its sake.
"""
