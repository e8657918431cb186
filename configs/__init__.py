"""The commented TOML presets."""
