"""Weather, load, PV and price files as people have them, read onto the time axis of `models.timeseries`.

Each package imports only those before it: `parsing`, `times`, `tables`, `quantities`.
"""
