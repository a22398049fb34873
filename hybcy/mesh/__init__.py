"""Cells, faces, junctions, groups, repair and quality."""
