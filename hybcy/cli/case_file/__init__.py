"""Reads a TOML case file, and sets up its problems. docs/command-line.md describes the format."""
