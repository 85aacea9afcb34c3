"""Dispatch by price: plans of a battery's charge, which the site's kernel carries out and its meter bills.

`offers` turns a step into pieces of stored energy, each at a price, and `merit_order` finds which to take. `peaks`
chooses the caps on imports that demand charges call for. `optimal` and `forecast` make a year's plan from those, and
`plans` is the way in. `program` states the same problem for HiGHS, as a check.

Energy is in the kernel's unit, the kW that the battery can deliver for one step. Prices are per kW for one step.
"""
