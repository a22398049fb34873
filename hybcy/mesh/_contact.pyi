from hybcy._types import Floats, Ints

def find_contacts(
    points: Floats, vertices: Ints, blocks: list[tuple[Ints, Floats]], threads: int
) -> Ints: ...
