"""The commands of ``hybcy``."""
