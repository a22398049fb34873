"""Reads the mesh of a deck, and joins its parts, instances and assembly into one."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from hybcy.errors import warn
from hybcy.io.formats.abaqus.inp_writer import BANNER, HIDDEN
from hybcy.io.formats.abaqus.keywords import Keyword, find_includes, keywords
from hybcy.io.formats.abaqus.names import GENERATORS
from hybcy.io.formats.abaqus.scope import Scope
from hybcy.io.formats.abaqus.skipped_keywords import warn_of_skipped
from hybcy.io.groups import with_lone_vertices
from hybcy.io.parsing.includes import Deck
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.numbering import join
from hybcy.io.raw import RawMesh

#: A *PART or an *INSTANCE, with the keywords inside it.
_Section = tuple[Keyword, list[Keyword]]


def read_abaqus(data: bytes, path: Path) -> RawMesh:
    is_ours = data.startswith(BANNER)
    deck = keywords_in(data.replace(HIDDEN, b"\n") if is_ours else data, path)
    warn_of_skipped(deck)
    raw = assembled(deck, path.name)[0]
    if is_ours:
        raw.groups = {name: with_lone_vertices(each) for name, each in raw.groups.items()}
    return raw


def keywords_in(data: bytes, path: Path) -> list[Keyword]:
    return list(keywords(Deck(path, data, find_includes)))


def assembled(deck: list[Keyword], source: str) -> tuple[RawMesh, list[Scope]]:
    """The mesh, and the scopes in the order of their nodes in it. The last scope is the top level."""
    top_keywords, parts, instances = _sections(deck)
    scopes = list(_instantiate(parts, instances, source))
    top = Scope("", top_keywords)
    top.instances = dict(zip(instances or parts, scopes, strict=True))
    scopes.append(top)

    builder = MeshBuilder(source, join([scope.points for scope in scopes]), 0)
    first_vertex = 0
    for scope in scopes:
        scope.read(builder, first_vertex)
        first_vertex += len(scope.points)
    _add_groups(builder, scopes)
    return builder.build(), scopes


def _sections(deck: list[Keyword]) -> tuple[list[Keyword], dict[str, _Section], dict[str, _Section]]:
    top: list[Keyword] = []
    sections: dict[str, dict[str, _Section]] = {"PART": {}, "INSTANCE": {}}
    opening, current = None, top
    for keyword in deck:
        if keyword.name in GENERATORS:
            raise keyword.error(f"*{keyword.name} is not supported; write out the nodes and elements in full")
        if keyword.name in sections:
            if opening:
                break
            if (label := keyword.label("NAME")) in sections[keyword.name]:
                raise keyword.error(f"the {keyword.name.lower()} {keyword.option('NAME')!r} is defined twice")
            opening, current = sections[keyword.name][label] = keyword, []
        elif opening and keyword.name == f"END{opening.name}":
            opening, current = None, top
        else:
            current.append(keyword)
    if opening:
        raise opening.error(f"this *{opening.name} has no *END {opening.name}; is the file cut short?")
    names = [keyword.name for keyword in top]
    if "ASSEMBLY" in names and "ENDASSEMBLY" not in names:
        raise top[names.index("ASSEMBLY")].error("this *ASSEMBLY has no *END ASSEMBLY; is the file cut short?")
    return top, sections["PART"], sections["INSTANCE"]


def _instantiate(parts: dict[str, _Section], instances: dict[str, _Section], source: str) -> Iterator[Scope]:
    if not instances:
        yield from (Scope(part.option("NAME"), contents) for part, contents in parts.values())
        return
    sizes = {name: sum(keyword.stop - keyword.position for keyword in part[1]) for name, part in parts.items()}
    total = 0
    for instance, _ in instances.values():
        if (name := instance.label("PART", parts)) not in parts:
            raise instance.error(f"there is no part {instance.option('PART')!r}")
        if (total := total + sizes[name]) > instance.deck.size_limit:
            raise instance.error(f"instances repeat their parts past the limit of {instance.deck.size_limit:,} bytes")
    for name in sorted(parts.keys() - {instance.label("PART", parts) for instance, _ in instances.values()}):
        warn(f"{source}: the part {parts[name][0].option('NAME')!r} has no instance, and is left out")
    for instance, own in instances.values():
        yield Scope(instance.option("NAME"), parts[instance.label("PART", parts)][1] + own, instance)


def _add_groups(builder: MeshBuilder, scopes: list[Scope]) -> None:
    """Add the sets as groups. A name that several scopes use gets the instance's name as a prefix."""
    names = ({named.name.upper() for sets in scope.sets.values() for named in sets.values()} for scope in scopes)
    users = Counter(key for own in names for key in own)
    for scope in scopes:
        spellings: dict[str, str] = {}
        for kind, sets in scope.sets.items():
            for label, named in () if kind == "side" else sets.items():
                if kind == "nodal surface" and scope.sets["node"][label] is named:
                    continue
                if (named.internal and named.in_surface and kind == "element") or not len(named.members()):
                    continue  # Abaqus/CAE makes such a set for each side that a surface uses
                name = spellings.setdefault(key := named.name.upper(), named.name)
                name = f"{scope.name}.{name}" if scope.name and users[key] > 1 else name
                add = builder.add_vertex_group if kind in ("node", "nodal surface") else builder.add_group
                add(name + "_surface" * (kind == "nodal surface"), named.members())
