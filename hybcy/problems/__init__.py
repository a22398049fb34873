"""The public classes `Poisson` and `Elasticity`. They check arguments, record conditions and call the analyses."""
