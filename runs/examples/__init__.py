"""The built-in example studies, as TOML files."""
