"""An instance, or the top level of a deck: its own ids for nodes and elements, and its own sets."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.io.formats.abaqus.element_types import FACES, read_elements
from hybcy.io.formats.abaqus.keywords import Keyword
from hybcy.io.formats.abaqus.names import in_full, label_among, plain, unquoted
from hybcy.io.formats.abaqus.node_placement import place_instance, read_nodes
from hybcy.io.parsing.element_nodes import BLANK
from hybcy.io.parsing.file_ids import Numbering, find_repeats
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.node_orders import ABAQUS
from hybcy.io.parsing.numbering import distinct, join

ID = re.compile(r"[0-9]{1,15}")
_GMSH_BANNER = b"******* E L E M E N T S *************"


@dataclass
class NamedSet:
    """Vertex positions for a set of nodes; the builder's handles for a set of elements or faces."""

    name: str
    parts: list[Ints] = field(default_factory=list)
    internal: bool = False
    in_surface: bool = False
    #: Whether a member is listed twice. Valid once `members` has been called.
    has_repeats: bool = False

    def members(self) -> Ints:
        listed = sum(map(len, self.parts))
        self.parts = [distinct(join(self.parts))]
        self.has_repeats |= len(self.parts[0]) < listed
        return self.parts[0]


class ElementBlock(NamedTuple):
    keyword: Keyword
    shape: str
    ids: Ints
    handles: Ints
    #: Rows of the builder's points.
    nodes: Ints


class Scope:
    """The constructor reads the nodes. `read` does the rest later, since the builder needs the nodes of all scopes."""

    def __init__(self, name: str, keywords: list[Keyword], instance: Keyword | None = None) -> None:
        self.name = name
        self.instances: dict[str, Scope] = {}
        #: By "node", "element", "face", "side" or "nodal surface", then by label. A side is ``6 * element + face``.
        self.sets: dict[str, dict[str, NamedSet]] = defaultdict(dict)
        self.keywords, self._instance = keywords, instance
        self.blocks: list[ElementBlock] = []
        self._node_blocks: list[tuple[Keyword, Ints]] = []
        system, points = None, []
        for keyword in keywords:
            if keyword.name == "SYSTEM":
                system = keyword
            elif keyword.name == "NODE":
                ids, block = read_nodes(keyword, system)
                self._node_blocks.append((keyword, ids))
                points.append(block)
        ids, own = join([ids for _, ids in self._node_blocks]), join(points, 3)
        again, differs = find_repeats(ids, own)
        if (is_copy := again & ~differs).any():  # parts that were saved one by one each list the nodes that they share
            ids, own = ids[~is_copy], own[~is_copy]
        self.node_ids, self.points = ids, self.placed(own)
        self._numbering = {"node": Numbering(ids, self._noun("node"))}

    def placed(self, points: Floats) -> Floats:
        """From the part's coordinates to the assembly's."""
        return place_instance(points, self._instance) if self._instance else points

    def _noun(self, kind: str) -> str:
        return f"{self.name}'s {kind}" if self.name else kind

    def read(self, builder: MeshBuilder, first_vertex: int) -> None:
        self._builder = builder
        self._members = {"node": first_vertex + np.arange(len(self.points))}
        for keyword, ids in self._node_blocks:
            if keyword.has("NSET"):
                self._get_or_add_set("node", keyword, "NSET").parts.append(self.find("node", ids, keyword))
        self._read_elements(first_vertex)
        for keyword in self.keywords:
            if keyword.name in ("NSET", "ELSET"):
                self._read_set(keyword)
        for keyword in self.keywords:
            if keyword.name == "SURFACE":
                self._read_surface(keyword)

    def _read_elements(self, first_vertex: int) -> None:
        all_ids, all_handles = [], []
        for keyword in (keyword for keyword in self.keywords if keyword.name == "ELEMENT"):
            shape, ids, nodes = read_elements(keyword)
            if shape is None:
                keyword.warn(f"elements of the type {keyword.options['TYPE']} are left out ({len(ids):,})")
                handles = np.full(len(ids), -1)
            else:
                rows = self._rows(nodes, ids, first_vertex)
                handles = self._builder.add_by_position(shape, rows, ids, [ABAQUS])
                self.blocks.append(ElementBlock(keyword, shape, ids, handles, rows))
            if keyword.has("ELSET"):
                self._get_or_add_set("element", keyword, "ELSET").parts.append(handles[handles >= 0])
            all_ids.append(ids)
            all_handles.append(handles)
        self._numbering["element"] = Numbering(join(all_ids), self._noun("element"))
        self._members["element"] = join(all_handles)

    def _rows(self, nodes: Ints, ids: Ints, first_vertex: int) -> Ints:
        """The builder's rows for the nodes of some elements. A C3D27 has 0 for a face that lacks its node."""
        find, noun = self._numbering["node"].find, self._noun("element")
        if nodes.shape[1] != 27:
            return find(nodes, noun, ids) + first_vertex
        blank = (nodes == 0) & (np.arange(27) >= 20)
        return np.where(blank, BLANK, find(np.where(blank, nodes[:, :1], nodes), noun, ids) + first_vertex)

    def _get_or_add_set(self, kind: str, keyword: Keyword, option: str) -> NamedSet:
        named = NamedSet(keyword.option(option), internal="INTERNAL" in keyword.options)
        return self.sets[kind].setdefault(keyword.label(option), named)

    def find(self, kind: str, ids: Ints, keyword: Keyword) -> Ints:
        positions = self._numbering[kind].search(ids)
        if len(missing := ids[positions < 0]):
            cause = f"*{keyword.name} names {self._noun(kind)} {missing[0]}, which is not defined"
            if keyword.name == "SURFACE" or (keyword.name == "NSET" and len(missing) == len(ids)):
                raise keyword.error(cause)
            # Gmsh's sets list its trihedra, which it does not write. Solvers skip undefined ids too.
            if kind == "node" or _GMSH_BANNER not in keyword.deck.text:
                keyword.warn(f"{cause}; such ids are left out ({len(missing):,})")
        return self._at(kind, positions[positions >= 0])

    def search(self, kind: str, ids: Ints) -> Ints:
        """The vertex position or element handle for each id, or -1."""
        found = self._numbering[kind].search(ids).astype(np.int64)
        found[found >= 0] = self._members[kind][found[found >= 0]]
        return found

    def nodes_of(self, handles: Ints) -> Ints:
        """The distinct nodes of some elements."""
        blocks = [block for scope in (self, *self.instances.values()) for block in scope.blocks]
        nodes = join([block.nodes[np.isin(block.handles, handles)].ravel() for block in blocks])
        return distinct(nodes[nodes != BLANK])

    def has(self, kind: str, word: str) -> NamedSet | None:
        """The set of that name, if there is one."""
        owner, name = self._owner(kind, word)
        return owner.sets[kind].get(label_among(name, owner.sets[kind]))

    def _at(self, kind: str, positions: Ints) -> Ints:
        members = self._members[kind][positions]
        return members[members >= 0]

    def _read_set(self, keyword: Keyword) -> None:
        kind, owner = "node" if keyword.name == "NSET" else "element", self
        if keyword.has("INSTANCE"):
            if (instance := keyword.label("INSTANCE", self.instances)) not in self.instances:
                raise keyword.error(f"there is no instance {keyword.option('INSTANCE')!r}")
            owner = self.instances[instance]
        if kind == "node" and "ELSET" in keyword.options:
            members = owner.nodes_of(owner.named("element", [keyword.options["ELSET"]], keyword))
        elif "GENERATE" in keyword.options:
            members = owner.read_ranges(kind, keyword)
        elif table := keyword.table_if_numeric():
            members = owner.find(kind, keyword.ids(table.values[~np.isnan(table.values)]), keyword)
        else:
            members = owner.named(kind, [word for line in keyword.words() for word in line], keyword)
        self._get_or_add_set(kind, keyword, keyword.name).parts.append(members)

    def read_ranges(self, kind: str, keyword: Keyword) -> Ints:
        """The defined members of each GENERATE range. A range is never expanded, so a huge one costs nothing."""
        table, parts, clipped = keyword.table(), [], []
        if len(long := table.overfull(3)):
            keyword.warn("GENERATE takes one range on each line; the rest of this line is left out", int(long[0]))
        for line, (first, last, step) in enumerate(keyword.ids(table.rows(3)).tolist()):
            if last < first or step < 0:
                raise keyword.error("GENERATE needs a first id, a last id no smaller, and perhaps a step", line)
            positions = self._numbering[kind].between(first, last)
            parts.append(positions[(self._numbering[kind].ids[positions] - first) % (step or 1) == 0])
            if len(parts[-1]) < (count := (last - first) // (step or 1) + 1):
                clipped.append((line, len(parts[-1]), count))
            if len(parts) > 1024:  # ranges that overlap must not pile up
                parts = [distinct(join(parts))]
        if clipped:
            line, found, count = clipped[0]
            keyword.warn(
                f"of the {count:,} {kind}s in this GENERATE range only {found:,} are defined, and the rest are "
                f"left out (such ranges: {len(clipped):,})",
                line,
            )
        return self._at(kind, join(parts))

    def named(self, kind: str, words: list[str], keyword: Keyword) -> Ints:
        """The members that a list of ids and set names stands for. Each may have the prefix ``instance.``."""
        parts, ids = [], defaultdict(list)
        for word in dict.fromkeys(words):
            owner, name = self._owner(kind, word)
            if kind != "side" and ID.fullmatch(unquoted(name)):
                ids[owner].append(int(unquoted(name)))
            elif named := self.has(kind, word):
                named.in_surface |= keyword.name == "SURFACE"
                parts.append(named.members())
            else:
                raise keyword.error(f"*{keyword.name} names the {kind} set {word!r}, which is not defined before it")
        return join(parts + [owner.find(kind, np.array(numbers), keyword) for owner, numbers in ids.items()])

    def _owner(self, kind: str, word: str) -> tuple["Scope", str]:
        if "." in word and label_among(word, self.sets[kind]) not in self.sets[kind]:
            path, _, name = word.rpartition(".")
            for instance in path, path.partition(".")[2]:  # the assembly's name may come first
                if owner := self.instances.get(label_among(instance, self.instances)):
                    return owner, name
        return self, word

    def _read_surface(self, keyword: Keyword) -> None:
        kind = in_full(plain(keyword.option("TYPE", "ELEMENT")), ["ELEMENT", "NODE"])
        if kind == "NODE":
            nodes = self.named("node", [line[0] for line in keyword.words()], keyword)
            (surface := self._get_or_add_set("nodal surface", keyword, "NAME")).parts.append(nodes)
            self.sets["node"].setdefault(keyword.label("NAME"), surface)  # it serves as a node set if none has its name
        elif kind == "ELEMENT" and not {"COMBINE", "CROP"} & keyword.options.keys():
            self._read_faces(keyword)
        else:
            keyword.warn(f"the surface {keyword.option('NAME')!r} lists no faces or nodes, and is left out")

    def _read_faces(self, keyword: Keyword) -> None:
        sides = defaultdict(list)
        for elements, side, *_ in ([*line, ""] for line in keyword.words()):
            sides[plain(side)].append(elements)
        faces, numbers = [], []
        for side, words in sides.items():
            handles = self.named("element", words, keyword)
            if re.fullmatch(r"S[1-6]", side):
                repeated = handles[:1] if len(set(words)) < len(words) else handles[:0]
                numbers.append(6 * np.append(handles, repeated).astype(np.int64) + int(side[1]) - 1)
            for shape, corners in self._builder.corners_of(handles):
                if shape in FACES and not side:
                    keyword.warn(f"the surface {keyword.option('NAME')!r} names no side, and is left out")
                    return
                if shape in FACES:
                    if side not in (numbered := {f"S{k + 1}": face for k, face in enumerate(FACES[shape])}):
                        raise keyword.error(f"a {shape} has no face {side}")
                    corners = corners[:, numbered[side]]
                elif shape != "edge" and re.fullmatch(r"E[1-4]", side):
                    if int(side[1]) > corners.shape[1]:
                        raise keyword.error(f"a {shape} has no edge {side}")
                    corners = np.roll(corners, 1 - int(side[1]), axis=1)[:, :2]
                faces.append(self._builder.add_sides(corners))
        self._get_or_add_set("face", keyword, "NAME").parts += faces
        self._get_or_add_set("side", keyword, "NAME").parts += numbers
