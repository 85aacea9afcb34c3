"""One model of a site with a DC bus and an AC bus. `hybrid` and `prosumer` are two sets of defaults over it."""
