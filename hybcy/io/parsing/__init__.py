"""What the readers share: bytes and text, ids, node orders, and the builder of a `RawMesh`."""
