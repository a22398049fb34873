"""What the writers share: the numbering of nodes, and text in fixed columns."""
