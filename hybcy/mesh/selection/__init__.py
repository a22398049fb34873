"""From a group's name, a condition or a predicate to the faces, edges, vertices and cells that it selects."""
