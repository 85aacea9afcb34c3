"""The sun, the wind, and what modules and turbines make of them."""
