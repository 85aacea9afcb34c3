"""Physics and money: arrays in, arrays out."""
