"""All that a release offered still works. The JSON files here were made by a release, and are never made again."""

import json
from pathlib import Path

import pandas as pd
import pytest

import incmedians as im
from incmedians.inputs.roads.tags import KINDS
from tests.released import stored, surface

HERE = Path(__file__).parent
STORED = HERE / "stored_0.2.0"
TIMES = HERE.parent / "inputs" / "times.csv"
RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in HERE.glob("surface_*.json")}
COMMANDS = {
    "plan": "plan --within 9 --target-mean 7 --existing North",
    "solve": "solve -k 1 --within 9",
    "curve": "curve --existing North",
    "relaxation": "solve -k 1 --relax",
    "fractional": "fractional",
    "nested": "size-competitive",
    "kl-medians": "kl-medians -k 1 -l 2",
}
BY_ID = {"loads", "open", "assignment"}


def accepts_the_same_calls(old, new):
    def positional(parameters):
        return [one for one in parameters if one[1] == "POSITIONAL_OR_KEYWORD"]

    added = [one for one in new if one not in old]
    return (
        all(one in new for one in old)
        and positional(new)[: len(positional(old))] == positional(old)
        and all(default != "required" or kind.startswith("VAR") for _, kind, default in added)
    )


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if not isinstance(value, dict) or path.rpartition(".")[2] in BY_ID:
        return {path}
    return {path}.union(*(keys(item, f"{path}.{name}") for name, item in value.items()))


@pytest.mark.parametrize("release", RELEASES)
def test_released_names_take_the_same_arguments(release):
    now = surface.names()
    old = {name: value for name, value in RELEASES[release].items() if name.startswith("incmedians.")}
    assert len(old) > 100 and old.keys() - now.keys() == set()
    assert [name for name, value in old.items() if value and not accepts_the_same_calls(value, now[name])] == []


@pytest.mark.parametrize("release", RELEASES)
def test_released_flags_mean_the_same(release):
    now = surface.flags()
    old = {flag: value for flag, value in RELEASES[release].items() if not flag.startswith("incmedians.")}
    assert len(old) > 100 and old.keys() - now.keys() == set()
    for flag, was in old.items():
        assert not now[flag]["choices"] or set(was["choices"]) <= set(now[flag]["choices"]), flag
        assert now[flag]["repeats"] >= was["repeats"], flag
        assert now[flag] | {"choices": None, "repeats": None} == was | {"choices": None, "repeats": None}, flag


@pytest.mark.parametrize("kind", COMMANDS)
def test_released_json_keys_are_still_printed(kind, cli_json):
    name, *options = COMMANDS[kind].split()
    then = json.loads((HERE / "format_1" / f"{kind}.json").read_text("utf-8"))
    assert keys(then) - keys(cli_json(name, TIMES, *options)) == set()


def test_released_json_keys_of_bidding(cli_json, tmp_path):
    assert cli_json("bidding", "-n", 3).keys() >= {
        "format_version", "n", "randomized_ratio", "deterministic_ratio", "deterministic_fraction", "deterministic_bids"
    }  # fmt: skip
    assert cli_json("certify", "--ratio", 2, "--out", tmp_path / "c").keys() >= {"format_version", "valid", "ratio"}


@pytest.mark.parametrize("kind", COMMANDS)
def test_results_of_format_version_1_still_open(kind):
    path = HERE / "format_1" / f"{kind}.json"
    then, now = json.loads(path.read_text("utf-8")), im.load(path).to_dict()
    assert {key: now[key] for key in then} == then


def test_a_certificate_of_format_version_1_still_verifies(cli_json):
    verdict = cli_json("verify", HERE / "format_1" / "certificate.json")
    assert verdict == {"format_version": 1, "valid": True, "ratio": pytest.approx(1.935755661)}


@pytest.mark.parametrize("name", stored.RESULTS)
def test_results_of_0_2_0_open_whole_and_their_keys_are_still_printed(name, cli_json, monkeypatch, tmp_path):
    if "roads" in name:
        pytest.importorskip("osmium")
    monkeypatch.chdir(HERE.parent)
    then = json.loads((STORED / f"{name}.json").read_text("utf-8"))
    result = im.load(STORED / f"{name}.json")
    assert {key: result.to_dict()[key] for key in then} == then
    assert len(result.to_frame()) and result.save(tmp_path)[-1].stat().st_size
    proof = ["--proof", tmp_path / "proof.npz"] if name in stored.PROOFS else []
    assert keys(then) - keys(cli_json(*" ".join(stored.RESULTS[name]).split(), *proof)) == set()


@pytest.mark.parametrize("name", stored.PROOFS)
def test_proofs_of_0_2_0_prove_what_they_did(name, cli_json, monkeypatch):
    if "roads" in name:
        pytest.importorskip("osmium")
    monkeypatch.chdir(HERE.parent)
    then = json.loads((STORED / f"{name}.verified.json").read_text("utf-8"))
    now = cli_json("verify", STORED / f"{name}.npz", *stored.RESULTS[name][1].split())
    assert then["valid"] and now["sites"] == then.pop("sites")
    for key, value in then.items():
        assert now[key] == pytest.approx(value, rel=1e-9, abs=1e-9), key


def test_a_proof_on_roads_of_0_2_0_outlasts_a_small_change_of_its_trips(tmp_path):
    pytest.importorskip("osmium")

    def roads(kmh):
        speeds = pd.DataFrame({"highway": list(KINDS), "kmh": kmh})
        return im.read(STORED / "places.csv", roads=STORED / "roads.osm", travel="walk", speeds=speeds)

    assert im.verify(STORED / "plan_roads.npz", roads(5)).note is None
    found = im.verify(STORED / "plan_roads.npz", roads(4.9))
    assert found.valid and "read roads by other rules" in found.note
    assert found.costs[0] == pytest.approx(roads(4.9).cost(found.sites[:1]))
    im.incremental_medians(roads(5), 3, proof=tmp_path / "today.npz")
    for proof, kmh in (STORED / "plan_roads.npz", 20), (tmp_path / "today.npz", 4.9):
        with pytest.raises(im.InputError, match="with other distances"):
            im.verify(proof, roads(kmh))
