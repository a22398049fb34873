"""A case file as people type it."""

import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybcy.cli.case_file.typos import explain

# A warning would be a second line on standard error.
pytestmark = pytest.mark.filterwarnings("error::FutureWarning")

CASE = """mesh = "cube.msh"
{top}
[elasticity]
young = 1
poisson = 0
[[fix]]
where = "x == 0"
[[force]]
{force}
"""
FORCE = 'where = "x == 1"\ntotal = [1, 0, 0]'

#: What was typed | each cure.
TYPOS = r"""
young = 210000. | young = 210000.0
young = 2.e5  # steel | young = 2.0e5
poisson = .3 | poisson = 0.3
value = -.3 | value = -0.3
value = - 3 | value = -3
value = 007 | value = 7
poisson = 0,3 | poisson = 0.3
poisson = 0,300 | poisson = 0.300
young = 2,1e5 | young = 2.1e5
young = 210,000 | young = 210000 | young = 210.000
young = 210,000.5 | young = 210000.5
young = 2,100,000 | young = 2100000
young = 210.000,5 | young = 210000.5
young = 2.100.000 | young = 2100000
young = 210 000 | young = 210000
young = 2'100'000 | young = 2100000
young = 2.1D5 | young = 2.1e5
young = 2.1d+05 | young = 2.1e+05
young = 2.1 × 10^5 | young = 2.1e5
young = 210 GPa | young = 210e3 | young = 210e9
young = 2,1e5MPa | young = 2.1e5 | young = 210e9
value = 20 °C | value = 20
conductivity = 50 W/(m·K) | conductivity = 50
young = { steel = 210 GPa, soft = 1. } | young = { steel = 210e3, soft = 1.0 } | young = { steel = 210e9, soft = 1.0 }
young = { "steel": 1, "soft": 2 } | young = { "steel" = 1, "soft" = 2 }
value = −5 | value = -5
value = 1e–5 | value = 1e-5
value ＝ ５ | value = 5
where = “x < .5” | where = "x < .5"
where = ‘x1’ | where = "x1"
where = "left” | where = "left"
where = "left | where = "left"
where = bolt_holes | where = "bolt_holes"
where = 3rd | where = "3rd"
where = hypot(x, y) == .5 | where = "hypot(x, y) == .5"
where = [left, top face] | where = ["left", "top face"]
where = "left", "right" | where = ["left", "right"]
value = 2*x + 1. | value = "2*x + 1."
poisson = 1/3 | poisson = "1/3"
value = [0, max(x, y), 0] | value = [0, "max(x, y)", 0]
output = 01.vtu | output = "01.vtu"
output = C:\work\a.vtu | output = "C:/work/a.vtu"
output = "C:\Users\me\test.vtu" | output = "C:/Users/me/test.vtu"
curved = True | curved = true
curved = FALSE | curved = false
repair = no | repair = false
total = (1, 2, 3) | total = [1, 2, 3]
total = (1,2,3) | total = [1,2,3]
total = {1, 2, 3} | total = [1, 2, 3]
total = 1, 2, 3 | total = [1, 2, 3]
total = [1 2 -3] | total = [1, 2, -3]
total = [0 100 200] | total = [0, 100, 200]
total = [0,5; 0; 0] | total = [0.5, 0, 0]
total = [1,2,.5] | total = [1,2,0.5]
total = [0, 0, -1,000] | total = [0, 0, -1000] | total = [0, 0, -1.000]
total = [0,0,1,000] | total = [0,0,1000] | total = [0,0,1.000]
total = [0,0,-4kN] | total = [0,0,-4e3]
total = [0, 0, -4 kN] | total = [0, 0, -4e3]
total = [1, 2, 3 | total = [1, 2, 3]
conductivity = ((1, 0), (0, 1)) | conductivity = [[1, 0], [0, 1]]
young: 5 | young = 5
young 5 | young = 5
young = 5; | young = 5
young = 5 // steel | young = 5 # steel
; steel | # steel
body force = [0, 0, 1] | body_force = [0, 0, 1]
[[probe] | [[probe]]
""".strip().splitlines()
TYPOS += ["young =\xa05 | young = 5", "\u200byoung = 5 | young = 5", "young = 210\u202f000 | young = 210000"]


def explained(text):
    with pytest.raises(tomllib.TOMLDecodeError) as caught:
        tomllib.loads(text)
    return explain(text, caught.value)


def offers(message):
    return re.findall("`(.*?)`", message.partition("; type ")[2])


@pytest.fixture
def refusal(run):
    def refusal(top="", force=FORCE, mesh="cube.msh"):
        Path("case.toml").write_text(CASE.format(top=top, force=force).replace("cube.msh", mesh), "utf-8")
        result = run("solve", "case.toml", "--json")
        assert (result.code, result.err) == (1, f"error: {result.data['error']}\n")
        assert {path.name for path in Path().iterdir()} == {"case.toml", "cube.msh"}
        return result.err

    return refusal


@pytest.mark.parametrize("after", ["", "\n\n[[fix]]\nwhere = also wrong\n"])
@pytest.mark.parametrize("row", TYPOS)
def test_the_line_and_what_to_type(row, after):
    typed, *cures = row.split(" | ")
    message = explained(f"first = 1\n{typed}{after}")
    assert message.startswith("line 2, `")
    assert typed in message or "<U+" in message
    assert offers(message) == cures


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("a = [\n  [1, 0],\n  [0, .5],\n]", "line 3, `[0, .5],`: a decimal point needs a digit on each side; type"),
        ("a = 1\n\xa0\nb = 2", "line 2, `<U+00A0>`: it has an invisible character, such as a no-break space; delete"),
        ("a = 1\na = 2", "line 2, `a = 2`: this is set twice"),
        ("[fix]\n[fix]", "like [[fix]]"),
        ("$MeshFormat\n4.1 0 8", "`key = value`"),
        ("a =", "line 1, `a =`"),
        ("a = " + "z" * 10**4, "zzz...`"),
    ],
    ids=range(7),
)
def test_other_faults_show_their_line(text, part):
    assert part in explained(text)


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"01.,;-e []()\"'\\#=x\xa0“\ue000\n", "GPa", "000"]), max_size=9))
def test_any_fault_gives_one_printable_line(words):
    text = "a = " + "".join(words)
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = explain(text, error)
        assert message.isprintable()


def test_a_typo_reaches_the_user_as_one_line(refusal):
    assert "case.toml: line 2, `tolerance =<U+00A0>1e-8`" in refusal("tolerance =\xa01e-8")


@pytest.mark.parametrize(
    ("typed", "cures"),
    [
        ("[0,5, 0, 0]", ["[0.5, 0, 0]"]),
        ("[0,5, 1,25, -2,5]", ["[0.5, 1.25, -2.5]"]),
        ("[0, 0, 1,500]", ["[0, 0, 1500]", "[0, 0, 1.500]"]),
        ("[0,5,0,0]", []),
    ],
)
def test_a_comma_within_a_number_of_a_triple(refusal, typed, cures):
    message = refusal(force=f'where = "x == 1"\ntotal = {typed}')
    assert f"line 10, `total = {typed}`" in message
    assert offers(message) == [f"total = {cure}" for cure in cures]


def test_a_tight_triple_and_a_comment_are_no_typos(run):
    Path("case.toml").write_text(CASE.format(top="# total = [0,5, 0, 0]", force=FORCE.replace("1, 0, 0", "1,5, 0,")))
    assert run("solve", "case.toml", "--json").data["reactions"][0]["total"] == pytest.approx([-1, -5, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("typed", "cure"),
    [
        ({"top": r'output = "results\test.vtu"'}, 'output = "results/test.vtu"'),
        ({"top": 'output = """\na.vtu\n"""'}, 'output = "a.vtu"'),
        ({"top": r'picture = "a\\b\front.png"'}, 'picture = "a/b/front.png"'),
        ({"top": '[picture]\npath = "a\\new\\run.png"'}, 'path = "a/new/run.png"'),
        ({"mesh": r"meshes\bracket.msh"}, 'mesh = "meshes/bracket.msh"'),
        ({"mesh": r"cube\u0000.msh"}, 'mesh = "cube.msh"'),
    ],
)
def test_a_control_character_in_a_path(refusal, typed, cure):
    assert f"`{cure}`" in refusal(**typed)


@pytest.mark.parametrize("depth", [30, 400, 5000])
@pytest.mark.parametrize("shape", ["lists", "keys"])
def test_deep_lists_and_tables(refusal, shape, depth):
    total = f"total = {'[' * depth}1{']' * depth}" if shape == "lists" else f"total{'.a' * min(depth, 1200)} = 1"
    assert "nested 20 deep" in refusal(force=f'where = "x == 1"\n{total}')


def test_a_deep_condition(refusal):
    assert "100 levels" in refusal(force=FORCE.replace("x ==", "not " * 490 + "x =="))
