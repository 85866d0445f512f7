"""Profiles: everything a user can set, validated, and its TOML file."""
