"""The keywords that a deck may use, and their data lines."""
