"""One file or folder for each file format. Each reads into a `RawMesh`, or writes one."""
