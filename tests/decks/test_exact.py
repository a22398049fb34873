"""Decks whose answers are known."""

import pickle

import numpy as np
import pytest
from decks_written import SECTION, SHAPES, STEEL, bar, deck_of, frd_arrays, step

import hybcy

ROLLERS = "*BOUNDARY|X0, 1|Y0, 2|Z0, 3|"
#: Under a stress of 100 along x.
STRAIN = 1e-4 * np.diag([1, -0.25, -0.25])
#: The loads of a uniform traction on one quad: at its corners, and at its mid-nodes.
SHARES = {"8": (1 / 4, 0), "20": (-1 / 12, 1 / 3)}


def assert_uniform(solution, gradient=STRAIN):
    assert solution.gradient_error(gradient) < 1e-9


@pytest.mark.parametrize("space", [None, hybcy.Hyb1, hybcy.Hyb12, hybcy.Hyb2])
@pytest.mark.parametrize("kind", SHAPES)
def test_a_prescribed_stretch_in_each_element_and_space(tmp_path, kind, space):
    assert_uniform(
        deck_of(tmp_path, bar(kind) + STEEL + SECTION + ROLLERS + step("*BOUNDARY|X1, 1, 1, 3e-4")).solve(space)[0]
    )


@pytest.mark.parametrize("space", [hybcy.Hyb1, hybcy.Hyb2])
@pytest.mark.parametrize("kind", SHARES)
def test_the_nodal_loads_of_a_traction_mean_that_traction(tmp_path, kind, space):
    corners, middles = SHARES[kind]
    sets = "*NSET, NSET=C|2, 3, 6, 7|" + "*NSET, NSET=M|10, 14, 18, 19|" * bool(middles)
    loads = f"*CLOAD|C, 1, {100 * corners}" + f"|M, 1, {100 * middles}" * bool(middles)
    assert_uniform(
        deck_of(tmp_path, bar(kind, (1, 1, 1)) + sets + STEEL + SECTION + ROLLERS + step(loads)).solve(space)[0]
    )


@pytest.mark.parametrize("kind", SHAPES)
def test_nodal_temperatures_expand_a_free_bar(tmp_path, kind):
    start = "*INITIAL CONDITIONS, TYPE=TEMPERATURE|EVERY, 20|"
    steps = step("*TEMPERATURE|EVERY, 120") + step("") + step("*TEMPERATURE, OP=NEW")
    first, kept, cooled = deck_of(tmp_path, bar(kind) + STEEL + SECTION + ROLLERS + start + steps).solve(hybcy.Hyb2)
    assert_uniform(first, 1e-3 * np.eye(3))
    assert_uniform(kept, 1e-3 * np.eye(3))
    assert not cooled.values.any()


@pytest.mark.parametrize("kind", ["8", "20", "15"])
def test_a_rigid_end_reports_the_reaction_at_its_reference_node(tmp_path, kind):
    model = "*NODE|901, 5, 0, 0|*MATERIAL, NAME=M|*ELASTIC|1e6, 0|*RIGID BODY, NSET=X1, REF NODE=901|"
    model += "*BOUNDARY|X0, ENCASTRE|"
    (u,) = deck_of(tmp_path, bar(kind) + model + SECTION + step("*BOUNDARY|901, 1, 6|901, 1, 1, 3e-4")).solve()
    assert_uniform(pickle.loads(pickle.dumps(u)), np.diag([1e-4, 0, 0]))
    np.testing.assert_allclose(
        [entry.total for entry in u._state.resultants.supports], [[-100, 0, 0], [100, 0, 0]], atol=1e-6
    )


def test_a_support_at_a_distributing_coupling_holds_the_mean(tmp_path):
    model = "*NODE|901, 3, .5, .5|*COUPLING, REF NODE=901, SURFACE=SX1|*DISTRIBUTING|"
    assert_uniform(
        deck_of(tmp_path, bar("20") + STEEL + SECTION + ROLLERS + model + step("*BOUNDARY|901, 1, 1, 3e-4")).solve()[0]
    )


def test_a_rigid_arm_is_a_lever_in_buckling(tmp_path):
    model = (
        "*NODE|901, 40, .5, .5|*MATERIAL, NAME=M|*ELASTIC|1e6, 0|*RIGID BODY, NSET=X1, REF NODE=901|*BOUNDARY|X0, 1, 3|"
    )
    text = bar("20", (8, 1, 1), (20, 1, 1)) + model + SECTION + step("*CLOAD|901, 1, -1", "*BUCKLE|1")
    with pytest.warns(UserWarning, match=r"line \d+: CalculiX differs: it leaves the lever arms"):
        deck = deck_of(tmp_path, text)
    assert deck.solve()[0].factors[0] == pytest.approx(0.86033**2 * 1e6 / 12 / 400, rel=0.01)


@pytest.mark.filterwarnings("error")
def test_two_tied_instances_one_of_them_turned(tmp_path):
    wood = "*MATERIAL, NAME=M|*ELASTIC, TYPE=ENGINEERING CONSTANTS|1e6, 1e5, 1e5, 0, 0, 0, 1e5, 1e5|1e5|"
    own = "*ORIENTATION, NAME=O|1, 0, 0, 0, 1, 0|*SOLID SECTION, ELSET=ALL, MATERIAL=M, ORIENTATION=O|*END PART|"
    parts = f"*PART, NAME=P|{bar('8')}{own}*PART, NAME=Q|{bar('20', (2, 3, 1))}{own}"
    turned = "0, 0, 0, 0, 0, 1, 90|*END INSTANCE|"
    assembly = f"*ASSEMBLY|*INSTANCE, NAME=A, PART=P|0, 0, 0|{turned}*INSTANCE, NAME=B, PART=Q|3, 0, 0|{turned}"
    text = (
        parts
        + assembly
        + "*TIE, NAME=T|A.SX1, B.SX0|*END ASSEMBLY|"
        + wood
        + step("*BOUNDARY|A.X0, PINNED|*DSLOAD|B.SX1, P, -100")
    )
    deck = deck_of(tmp_path, text)
    assert_uniform((results := deck.solve())[0], np.diag([0, 1e-4, 0]))
    deck.write_frd(tmp_path / "a.frd", results)
    arrays = frd_arrays(tmp_path / "a.frd")
    assert [each[1] for each in arrays[1, "DISP"].values()] == pytest.approx(
        [1e-4 * each[1] for each in arrays[0].values()]
    )


def test_a_motion_that_no_load_drives_is_pinned_with_a_warning(tmp_path):
    model = bar() + STEEL + SECTION + "*BOUNDARY|X0, 1|"
    with pytest.warns(UserWarning, match="leave a rigid motion free"):
        assert_uniform(deck_of(tmp_path, model + step("*DSLOAD|SX1, P, -100")).solve()[0])
    with pytest.raises(hybcy.ProblemError, match=r"step 1, on line \d+: The body is free"):
        deck_of(tmp_path, model + step("*CLOAD|X1, 2, 1")).solve()


def test_a_range_of_frequencies_leaves_out_the_rigid_motions(tmp_path):
    steps = step("", "*FREQUENCY|8") + step("", "*FREQUENCY|8, 0.01, 1e9")
    every, elastic = deck_of(tmp_path, bar() + STEEL + SECTION + steps).solve()
    assert elastic.frequencies == pytest.approx(every.frequencies[6:])


def test_node_numbers_outlive_repair(tmp_path):
    """Wedges are cut into tets, and a stray node is dropped."""
    deck = deck_of(
        tmp_path,
        "*NODE|7, 9, 9, 9|" + bar("15", first=500) + STEEL + SECTION + ROLLERS + step("*BOUNDARY|X1, 1, 1, 3e-4"),
    )
    deck.write_frd(tmp_path / "a.frd", deck.solve())
    arrays = frd_arrays(tmp_path / "a.frd")
    assert min(arrays[0]) == 500
    for node, point in arrays[0].items():
        assert arrays[1, "DISP"][node] == pytest.approx(STRAIN @ point, rel=1e-5, abs=1e-12)
        assert arrays[1, "STRESS"][node] == pytest.approx([100, 0, 0, 0, 0, 0], abs=1e-4)


@pytest.mark.parametrize("kind", ["8", "20", "6", "15", "4", "10"])
def test_another_reader_opens_the_frd(tmp_path, kind):
    converter, vtk = pytest.importorskip("ccx2paraview"), pytest.importorskip("vtk")
    deck = deck_of(tmp_path, bar(kind) + STEEL + SECTION + ROLLERS + step("*BOUNDARY|X1, 1, 1, 3e-4"))
    deck.write_frd(tmp_path / "a.frd", deck.solve())
    converter.Converter(str(tmp_path / "a.frd"), ["vtu"]).run()
    reader, sizes = vtk.vtkXMLUnstructuredGridReader(), vtk.vtkIntegrateAttributes()
    reader.SetFileName(str(tmp_path / "a.vtu"))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    assert abs(sizes.GetOutput().GetCellData().GetArray("Volume").GetValue(0)) == pytest.approx(3)
    assert reader.GetOutput().GetPointData().GetArray("U").GetRange(0) == pytest.approx((0, 3e-4))
    assert reader.GetOutput().GetPointData().GetArray("S").GetRange(0) == pytest.approx((100, 100))


def test_the_tractions_and_body_loads_of_abaqus(tmp_path):
    steps = step("*DSLOAD, FOLLOWER=NO|SX1, TRVEC, 100, 2, 0, 0") + step("*DLOAD, OP=NEW|, GRAV, 5, 0, 1, 0|ALL, BZ, 7")
    pulled, weighed = deck_of(tmp_path, bar() + STEEL + SECTION + ROLLERS + steps).solve()
    assert_uniform(pulled)
    assert weighed._state.resultants.balance()["loads"] == pytest.approx([0, 30, 21])
