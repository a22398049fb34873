from hybcy._types import Floats, Ints

def split(
    text: bytes, start: int, stop: int, names: Ints, positions: Ints, ends: Ints, values: Floats
) -> tuple[int, int]: ...
