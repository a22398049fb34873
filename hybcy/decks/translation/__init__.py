"""Translates a deck's cards into the records of `hybcy.conditions`."""
