"""Files that `verify` has to refuse, and odd ones that it has to take."""

import io
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

import incmedians as im

INPUTS = Path(__file__).parents[2] / "inputs"
D = np.array([[0, 4, 9, 7], [3, 0, 8, 9], [5, 1, 2, 9.0]])
RULES = {"weights": [2, 1, 1], "sites": ["a", "b", "old", "barred"], "existing": ["old"], "exclude": ["barred"]}
TOWN = im.Instance.from_matrix(D, **RULES)
# The site a costs 0 + 3 + 2, and b costs 8 + 0 + 1; both cost 1.
GOOD = {"format_version": 1, "sites": ["a", "b"], "k": [1, 2], "radius": [[4, 3, 2], [0, 0, 1.0]]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.npz"


def refusal(path, instance=TOWN):
    """Whatever the file says of its size, refusing it takes little memory."""
    verify = im.verify
    tracemalloc.start()
    try:
        with pytest.raises(im.InputError, match=r"proof\.npz: ") as error:
            verify(path, instance)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()
    return str(error.value)


def with_member(path, name, content, compression=zipfile.ZIP_DEFLATED):
    np.savez(path, **{key: value for key, value in GOOD.items() if f"{key}.npy" != name})
    with zipfile.ZipFile(path, "a", compression) as archive:
        archive.writestr(name, content)


def header(shape):
    np.lib.format.write_array_header_1_0(out := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": shape})
    return out.getvalue()


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"radius": np.asfortranarray(GOOD["radius"])},
        {"radius": np.array(GOOD["radius"], ">f4"), "k": np.array([1, 2], "u1"), "sites": np.array(["a", "b"], ">U9")},
        {"radius": [[4, 3, 99], [-5, 0, 1]]},
        {"radius": GOOD["radius"][::-1], "k": [2, 1]},
        {"from_a_later_release": [1, 2, 3]},
    ],
)
def test_the_four_arrays_are_enough(change, save, path):
    save(path, **GOOD | change)
    found = im.verify(path, TOWN)
    assert (found.valid, found.k, found.reported_ratio) == (True, (1, 2), None)
    assert found.costs == pytest.approx((5, 1)) == found.lower_bounds


@pytest.mark.parametrize(
    "change, words",
    [
        ({"format_version": 2}, "Upgrade"),
        ({"format_version": "1"}, "one whole number"),
        ({"sites": np.array(["a", "b"], object)}, "pickled"),
        ({"more": np.array([{}])}, "pickled"),
        ({"sites": [1, 2]}, "as text"),
        ({"sites": ["a", "a"]}, "repeat: 'a'"),
        ({"sites": ["a", "c"]}, "'c', which the input does not have"),
        ({"sites": ["a", "old"]}, "'old', which the input has as existing"),
        ({"sites": ["a", "barred"]}, "'barred', which the input excludes"),
        ({"sites": np.full(10**6, "a")}, "1,000,000 sites"),
        ({"sites": np.array(["a", "b"], "U1000000")}, "1,000,000 characters"),
        ({"sites": np.array([97, 2**31], "u4").view("U1")}, "not text"),
        ({"k": [0, 1]}, "between 1 and 2"),
        ({"k": [1, 3]}, "between 1 and 2"),
        ({"k": [1, 1]}, "only once"),
        ({"k": [1.0, 2.0]}, "whole numbers"),
        ({"k": [1]}, "a row for each k"),
        ({"k": np.zeros(0, int), "radius": np.zeros((0, 3))}, "at least one k"),
        ({"radius": [1, 2, 3]}, "a table"),
        ({"radius": np.ones((2, 3), complex)}, "a table"),
        ({"radius": np.zeros((2, 10**6))}, "1,000,000 customers, and the input has 3"),
        ({"radius": [[1, 1, 1], [1, 1, np.nan]]}, "row 2, column 3"),
        ({"radius": [[np.inf, 1, 1], [1, 1, 1]]}, "row 1, column 1"),
        ({"reported_ratio": np.nan}, "reported_ratio"),
        ({"reported_ratio": 0.5}, "below 1"),
        ({"fingerprint": np.full(4, np.nan)}, "other candidate sites"),
        ({"fingerprint": np.zeros(10**6)}, "more than a proof needs"),
        ({f"extra{i}": 0 for i in range(40)}, "at most 32"),
    ],
)
def test_malformed_arrays_are_refused(change, words, path):
    np.savez_compressed(path, **GOOD | change)
    assert words in refusal(path)


@pytest.mark.parametrize("name", GOOD)
def test_a_missing_array_is_named(name, path):
    np.savez(path, **{key: value for key, value in GOOD.items() if key != name})
    assert f"lacks '{name}'" in refusal(path)


def test_archives_that_are_larger_than_they_seem_are_refused(path, monkeypatch):
    monkeypatch.setattr("incmedians.proofs.file.FREELY_PACKED", 10**6)
    with_member(path, "radius.npy", header((2, 10**6)) + bytes(16 * 10**6))
    assert "would unpack" in refusal(path)
    for content in header((2, 10**12)), header((-2, -3)) + bytes(48), b"\x93NUMPY\x02\x00\xff\xff\xff\xff", b"":
        with_member(path, "radius.npy", content)
        assert "damaged" in refusal(path)
    with_member(path, "radius.npy", header((2, 3)) + bytes(48), zipfile.ZIP_BZIP2)
    assert "savez" in refusal(path)
    with zipfile.ZipFile(path, "w") as archive:
        for i in range(50):
            archive.writestr(str(i) * 30_000, b"")
    assert "far more" in refusal(path)


def test_a_damaged_file_is_refused_or_proves_the_same(path):
    for save in np.savez, np.savez_compressed:
        save(path, **GOOD)
        whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
        for place in rng.integers(len(whole), size=120):
            changed = whole[:place] + bytes([whole[place] ^ rng.integers(1, 256)]) + whole[place + 1 :]
            path.write_bytes(changed if place % 10 else whole[:place])
            try:
                assert im.verify(path, TOWN).lower_bounds == pytest.approx((5, 1))
            except im.InputError:
                refused += 1
        assert refused > 50


@pytest.mark.parametrize(
    "d, change, words",
    [
        (D, {"weights": [1, 2, 1]}, "other weights."),
        (D, {"exclude": []}, "other candidate sites"),
        (D, {"unserved_cost": 8.5}, "other existing sites or unserved cost."),
        (D, {"existing": ["barred"], "exclude": ["old"]}, "other existing sites or unserved cost."),
        (np.where(D == 4, 4.001, D), {}, "other distances."),
        (D[[0, 2, 1]], {}, "other distances."),
    ],
)
def test_a_proof_for_another_input_is_refused(d, change, words, path):
    im.incremental_medians(TOWN, proof=path)
    assert words in refusal(path, im.Instance.from_matrix(d, **RULES | change))


def test_the_command_says_which_arguments_go_together(cli, path):
    np.savez(path, **GOOD)
    certificate, times = INPUTS.parent / "released" / "format_1" / "certificate.json", INPUTS / "times.csv"
    for arguments, words in [
        ([path], "verify FILE INPUT"),
        ([path, times], "proof.npz: it has radii for 3 customers"),
        ([times, path], "times.csv: this is not a proof"),
        ([path.parent, times], "this is not a proof"),
        ([path.with_name("absent"), times], "absent: cannot be read"),
        ([certificate, "an input that is never read"], "checked without an input"),
        ([certificate, "--round", "floor"], "need an INPUT"),
    ]:
        code, out, err = cli("verify", *arguments)
        assert (code, out) == (2, "") and words in err
