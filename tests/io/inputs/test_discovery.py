import json

import pytest

import thetatheta as tt
from thetatheta.io.inputs.discovery import discover


def create(root, *names, content="# isub ichan time(min) freq(MHz) flux flux_err\n"):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(content)


def ids(out, *inputs):
    return {file: name for name, file in discover(list(map(str, inputs)), out).files.items()}


def test_ids_are_safe_distinct_and_independent_of_the_folders_place(tmp_path):
    names = ["a.ds", "a.dyn", "x/a.ds", "x_a.ds", "x a.ds", "x{a.ds", "é.ds", "ü.ds", "-rf.ds"]
    create(tmp_path / "one", *names)
    create(tmp_path / "two", *names)
    first, second = (ids(tmp_path / "out", tmp_path / folder) for folder in ("one", "two"))
    assert len(set(first.values())) == len(names)
    assert set(first.values()) == set(second.values())
    assert first[tmp_path / "one/a.ds"] == "a.ds"
    assert not set("".join(first.values())) & set("/ {}é")


def test_a_new_namesake_in_another_folder_takes_no_id_away(tmp_path):
    create(tmp_path, "one/other.ds", "two/a.ds")
    out, folders = tmp_path / "out", (tmp_path / "one", tmp_path / "two")
    before = ids(out, *folders)
    record = {"attributes": {"format_version": 1, "file": str(tmp_path / "two/a.ds")}}
    create(out, "observations/a.ds/dynamic.zarr/zarr.json", content=json.dumps(record))
    create(tmp_path, "one/a.ds")
    after = ids(out, *folders)
    assert before.items() < after.items()
    assert len(set(after.values())) == 3


def test_strays_are_counted_and_repeats_and_outputs_ignored(tmp_path):
    create(tmp_path, "a.txt", ".hidden.ds", "out/simulated/b.ds")
    create(tmp_path, "notes.txt", "broken.dynspec", content="hello")
    (tmp_path / "loop").symlink_to(tmp_path)
    found = discover([str(tmp_path), str(tmp_path / "a.txt")], tmp_path / "out")
    assert (list(found.files), found.passed_over) == (["a.txt", "broken.dynspec"], 2)


@pytest.mark.parametrize(("name", "cause"), [("absent", "no such file"), ("", "no .* files in")])
def test_inputs_with_nothing_in_them_are_refused(tmp_path, name, cause):
    with pytest.raises(tt.InputError, match=cause):
        discover([str(tmp_path / name)], tmp_path / "out")
