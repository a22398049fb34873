"""Uniform refinement, and local refinement by longest-edge bisection."""
