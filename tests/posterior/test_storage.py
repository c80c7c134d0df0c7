import json
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from literal_model import literal_draws

from poisson_bart.api.result import Fit
from poisson_bart.base.errors import InputError
from poisson_bart.posterior.storage import load_posterior, save_posterior

FORMATS = Path(__file__).parent / "formats"
SAVED = FORMATS / "version_1.npz"


def rewritten(path, **changes):
    with np.load(SAVED) as archive:
        arrays = dict(archive)
    np.savez(path, **{name: changes.get(name, np.copy)(array) for name, array in arrays.items()})
    return path


@pytest.mark.parametrize("saved", sorted(FORMATS.glob("*.npz")), ids=lambda path: path.stem)
def test_every_released_format_opens_whole(saved):
    """The JSON beside each file holds what the fit said when it was made. Never remake either."""
    fit, said = load_posterior(saved), json.loads(saved.with_suffix(".json").read_text())
    assert fit.draws(fit.points[:3]) == pytest.approx(np.array(said["draws"]), rel=1e-12)
    if "expected_count" in said:
        assert fit.expected_count() == pytest.approx(np.array(said["expected_count"]), rel=1e-9)
    assert fit.points.tolist() == said["events"]
    assert {name: values.tolist() for name, values in fit.trees.trace.items()} == said["trace"]
    assert {name: getattr(fit.settings, name) for name in said["settings"]} == said["settings"]
    assert list(fit.notes) == said["notes"]
    # Format 2 gave a fit against a background a dummy axis, which users never saw.
    names = ["rain", "soil"] if saved.stem == "version_2_background" else said["names"]
    assert list(fit.support.names) == names
    if "overdispersion" in said:
        found = Fit(fit).summary()["overdispersion"]
        assert found["variance_ratio"] == pytest.approx(said["overdispersion"]["variance_ratio"])
    if "districts" in said:
        table = Fit(fit).districts()[["name", "type", "observed", "exposure", "rate"]]
        rows = json.loads(table.to_json(orient="values", double_precision=15))
        assert rows == [pytest.approx(row) for row in said["districts"]]
    if "coefficients" in said:
        found = Fit(fit).coefficients().to_dict("index")
        assert found == {name: pytest.approx(row) for name, row in said["coefficients"].items()}
        assert Fit(fit).mean(said["mean"]["points"]) == pytest.approx(said["mean"]["values"])
    if ahead := said.get("forecast"):
        assert Fit(fit).draws(ahead["points"]) == pytest.approx(np.array(ahead["draws"]), rel=1e-9)
        assert fit.past.expected_count() == pytest.approx(np.array(ahead["past"]), rel=1e-9)
        assert fit.past.in_window.covariates[0].later.values.tolist() == ahead["later"]
    if "segments" in said:
        table = Fit(fit).segments()[["kind", "length", "observed", "expected", "rate"]]
        rows = json.loads(table.to_json(orient="values", double_precision=15))
        assert rows == [pytest.approx(row) for row in said["segments"]]
    if "times" in said:
        assert fit.window.to_text(2, fit.window.bounds[2]) == said["times"]


def test_the_documented_layout_gives_the_draws_without_this_package():
    with np.load(SAVED, allow_pickle=False) as archive:
        header = json.loads(archive["header"].tobytes())
        dims, cuts, values = map(
            iter, (archive[n] for n in ("node_dimension", "rule_cut", "leaf_value"))
        )
        (low, high), event = archive["window_bounds"].T, archive["events"][0]
    segment = np.floor((event - low) / (high - low) * header["settings"]["grid"])

    def read_tree():
        if (dim := next(dims)) < 0:
            return next(values)
        goes_left, left, right = segment[dim] < next(cuts), read_tree(), read_tree()
        return left if goes_left else right

    product = np.prod([read_tree() for _ in range(header["settings"]["trees"])])
    first_draw = load_posterior(SAVED).draws(event[None])[0, 0, 0]
    assert product / np.prod(high - low) == pytest.approx(first_draw)


@pytest.mark.parametrize(
    "name", ["version_2", "version_2_four_axes", "version_3", "version_7_patches"]
)
def test_the_documented_factors_give_the_draws(name):
    fit, said = load_posterior(FORMATS / f"{name}.npz"), (FORMATS / f"{name}.json").read_text()
    literal = sum(literal_draws(fit, fit.points[:3], kind) for kind in fit.shown)
    assert literal == pytest.approx(np.array(json.loads(said)["draws"]), rel=1e-5)


def test_saving_keeps_the_name_and_gives_the_same_bytes(tmp_path):
    fit = load_posterior(SAVED).select(slice(1, None, 2))
    save_posterior(fit, tmp_path / "fit é")
    again = load_posterior(tmp_path / "fit é")
    save_posterior(again, tmp_path / "again")
    assert np.array_equal(again.draws(fit.points), fit.draws(fit.points))
    assert (tmp_path / "again").read_bytes() == (tmp_path / "fit é").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["again", "fit é"]


def test_a_file_cut_short_anywhere_is_refused(tmp_path):
    whole, path = SAVED.read_bytes(), tmp_path / "cut.npz"
    for length in range(2, len(whole), 97):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"cut\.npz: this saved fit is cut short or damaged"):
            load_posterior(path)


def test_a_flipped_bit_is_refused_or_harmless(tmp_path):
    whole, path, fit = SAVED.read_bytes(), tmp_path / "flipped.npz", load_posterior(SAVED)
    refused = 0
    for place in range(0, len(whole), 53):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        try:
            assert np.array_equal(load_posterior(path).draws(fit.points), fit.draws(fit.points))
        except InputError:
            refused += 1
    assert refused > len(whole) / 53 / 2


@pytest.mark.parametrize(
    "changes",
    [
        {"rule_cut": lambda cuts: cuts + 1000},
        {"node_dimension": lambda dims: np.where(dims < 0, dims, 9)},
        {"node_dimension": lambda dims: np.sort(dims)},
        {"leaf_value": lambda values: -values},
        {"leaf_value": lambda values: values.astype(object)},
        {"alpha": lambda trace: trace[:, 1:]},
        {"gamma": lambda trace: trace * np.nan},
        {"events": lambda events: events * np.nan},
        {"events": lambda events: events + 1e6},
        {"sweeps": lambda sweeps: sweeps[::-1]},
        {"window_region_wkb": lambda wkb: wkb[:-9]},
    ],
)
def test_arrays_that_contradict_each_other_are_refused(tmp_path, changes):
    with pytest.raises(InputError, match="damaged"):
        load_posterior(rewritten(tmp_path / "odd.npz", **changes))


with np.load(SAVED) as saved:
    ARRAYS = dict(saved)
FAULTS = {
    "missing": lambda array: None,
    "shorter": lambda array: array[:-1],
    "nested": lambda array: array[None],
    "retyped": lambda array: array.astype(np.complex64),
    "huge": lambda array: np.zeros((2**25 // array[0].nbytes, *array.shape[1:]), array.dtype),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", [*ARRAYS, "junk"])
def test_any_wrong_array_is_refused_in_little_memory(tmp_path, name, fault):
    arrays = {**ARRAYS, name: FAULTS[fault](ARRAYS.get(name, np.ones(2)))}
    if (name, fault) in {("junk", "missing"), ("events", "shorter")}:
        arrays["junk"] = np.ones(1)  # either alone leaves a sound fit
    path = tmp_path / "odd.npz"
    np.savez_compressed(path, **{key: one for key, one in arrays.items() if one is not None})
    tracemalloc.start()
    with pytest.raises(InputError, match=r"damaged|not a fit"):
        load_posterior(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24


def test_a_packed_fit_opens(tmp_path):
    np.savez_compressed(tmp_path / "packed.npz", **ARRAYS)
    packed, fit = load_posterior(tmp_path / "packed.npz"), load_posterior(SAVED)
    assert np.array_equal(packed.draws(fit.points), fit.draws(fit.points))


def test_newer_foreign_and_missing_files(tmp_path):
    def newer(header):
        return np.frombuffer(header.tobytes().replace(b'"version": 1', b'"version": 99'), np.uint8)

    rewritten(tmp_path / "newer.npz", header=newer)
    np.savez(tmp_path / "other.npz", header=np.arange(3))
    (tmp_path / "text.npz").write_text("x,y\n1,2\n")
    (tmp_path / "empty.npz").touch()
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("sheet.xml", "<sheet/>")
    for name, message in {
        "newer.npz": "format 99 by a newer poisson-bart",
        "other.npz": "not a fit saved by poisson-bart",
        "text.npz": "not a fit saved by poisson-bart",
        "book.xlsx": "not a fit saved by poisson-bart",
        "empty.npz": "it is empty",
        "absent.npz": "cannot read it",
    }.items():
        with pytest.raises(InputError, match=f"{name}: .*{message}"):
            load_posterior(tmp_path / name)
