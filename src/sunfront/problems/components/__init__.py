"""What a site is made of, a file for each kind. A component knows its variable, keys, series, costs and words."""
