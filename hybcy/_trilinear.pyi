kernels: dict[str, object]
