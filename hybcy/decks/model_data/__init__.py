"""What a deck defines before its first step: nodes, elements, axes and materials."""
