"""The TOML file that describes an assessment."""
