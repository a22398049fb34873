"""Heat conduction and elasticity: each equation with its constants, and the quantities that it reports."""
