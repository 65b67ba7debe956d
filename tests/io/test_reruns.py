"""What a run may replace: only the files that it was asked to write."""

import json
import os
import shutil
import sqlite3

import pytest
from support.folders import contents_of, hidden_in

import linf

SMALL = ("--cameras", 6, "--points", 120)


@pytest.fixture
def earlier(cli, tmp_path):
    """The files of a finished run in `out`, and `new.db` for the next."""
    cli("generate", "old.db", *SMALL)
    cli("generate", "new.db", *SMALL, "--seed", 1)
    cli("reconstruct", "old.db", "-o", "out", "--export", "nerf,tum,ply,opensfm")
    return contents_of(tmp_path / "out")


def test_a_plain_rerun_leaves_nothing_hidden(cli, tmp_path, earlier):
    answer = cli.json("reconstruct", "new.db", "-o", "out", "--export", "nerf,tum,ply,opensfm")
    now = contents_of(tmp_path / "out")
    assert now.keys() == earlier.keys()
    assert now["0/images.bin"] != earlier["0/images.bin"]
    assert hidden_in(tmp_path / "out") == []
    assert "moved_aside" not in answer


def test_old_exports_and_models_are_moved_aside(cli, tmp_path, earlier):
    out = tmp_path / "out"
    cli("convert", "out/0", "out/1")
    cli("adjust", "out/0", "-o", "out")
    (out / "2024").mkdir()
    for name in ("2024/notes.txt", "0/notes.txt"):
        (out / name).write_text("mine")
    before = contents_of(out)
    answer = cli.json("reconstruct", "new.db", "-o", "out")
    model = {f"0/{name}.bin" for name in ("cameras", "images", "points3D")}
    assert contents_of(out).keys() == model | {"2024/notes.txt", "0/notes.txt"}
    assert not (out / "1").exists()
    (aside,) = answer["moved_aside"]
    assert contents_of(tmp_path / aside) == {
        name: data for name, data in before.items() if name not in model and "notes" not in name
    }


@pytest.mark.parametrize(
    "forms", [("colmap-binary", "colmap-text"), ("colmap-text", "colmap-binary")]
)
def test_the_other_encoding_is_moved_aside(cli, tmp_path, forms):
    cli("generate", "model", "--format", forms[0], *SMALL)
    before = contents_of(tmp_path / "model")
    run = cli("convert", "model", "model", "--format", forms[1])
    assert "moved aside   model/.linf-earlier-1" in run.stdout
    assert contents_of(tmp_path / "model/.linf-earlier-1") == before
    assert not contents_of(tmp_path / "model").keys() & before.keys()
    assert cli.json("info", "model")["format"] == forms[1]


def test_the_output_folder_stays_itself(cli, tmp_path, earlier):
    viewer = os.open(tmp_path / "out/0", os.O_RDONLY)
    cli("reconstruct", "new.db", "-o", "out")
    assert "images.bin" in os.listdir(viewer)
    os.close(viewer)


def test_a_time_limit_keeps_the_finished_result(cli, tmp_path):
    cli("generate", "in", "--format", "colmap-binary", *SMALL)
    cli("solve", "in", "-o", "out/model", "--certificate", "out/proof.json")
    before = contents_of(tmp_path / "out")
    flags = ("-o", "out/model", "--certificate", "out/proof.json", "--time-limit", 0)
    answer = cli.json("solve", "in", *flags, status=1)
    assert answer["moved_aside"] == ["out/.linf-earlier-1", "out/model/.linf-earlier-1"]
    assert contents_of(tmp_path / "out") != before
    kept = [contents_of(tmp_path / folder).values() for folder in answer["moved_aside"]]
    assert sorted(data for folder in kept for data in folder) == sorted(before.values())


def test_a_run_with_no_model_leaves_the_earlier_one_and_its_report(cli, tmp_path, earlier):
    cli("reconstruct", "old.db", "-o", "out", "--report", "out/report.html")
    before = contents_of(tmp_path / "out")
    flags = ("-o", "out", "--report", "out/report.html", "--min-matches", 10000)
    answer = cli.json("reconstruct", "new.db", *flags, status=1)
    assert contents_of(tmp_path / "out") == before
    assert contents_of(tmp_path / answer["unfinished"][0]).keys() == {"report.html"}


def test_a_cancelled_call_leaves_the_finished_result_in_place(tmp_path, earlier):
    def until_placed(progress):
        return progress.stage != "checks"

    out = tmp_path / "out"
    result = linf.reconstruct(tmp_path / "new.db", out, progress=until_placed)
    assert (result.status, len(result.models)) == ("cancelled", 1)
    assert "stays in place" in result.warnings[-1]
    assert len(linf.read_model(out / ".linf-unfinished-1").scene.cameras) == 6

    solved = linf.solve_known_rotations(linf.read_model(out), progress=lambda _: False)
    assert "stays in place" in solved.write(out / "0")[-1]
    assert linf.adjust(solved.model, out / "0", progress=lambda _: False).status == "cancelled"
    assert contents_of(out) == earlier


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--poses out/0/transforms.json --export nerf", "one of the inputs"),
        ("--poses out/0/reconstruction.json --report out/0/tracks.csv", "overwrite the input"),
        ("--export nerf --certificate out/0/transforms.json", "another output"),
        ("--report out/3/images.bin", "another output"),
        ("--report new.db-wal", "one of the inputs"),
        ("--images photos --report photos/a.JPG", "one of the inputs"),
    ],
)
def test_no_output_falls_on_an_input_or_another(cli, tmp_path, earlier, flags, cause):
    (tmp_path / "photos").mkdir()
    (tmp_path / "photos/a.JPG").write_text("mine")
    before = contents_of(tmp_path)
    assert cause in cli("reconstruct", "new.db", "-o", "out", *flags.split(), status=2).stderr
    assert contents_of(tmp_path) == before


def test_python_guards_its_inputs_too(tmp_path, earlier):
    before = contents_of(tmp_path)
    with pytest.raises(linf.Error, match="one of the inputs"):
        linf.reconstruct(tmp_path / "new.db", report=tmp_path / "new.db")
    assert contents_of(tmp_path) == before


def test_an_old_export_that_is_an_input_stays(cli, tmp_path, earlier):
    run = cli("reconstruct", "old.db", "-o", "out", "--poses", "out/0/transforms.json")
    assert "left in place as an input: out/0/transforms.json" in run.stderr
    assert contents_of(tmp_path / "out")["0/transforms.json"] == earlier["0/transforms.json"]


def test_opensfm_output_has_tracks_of_its_own(cli, tmp_path, earlier):
    answer = cli.json("solve", "out/0/reconstruction.json", "--outliers", 1, "-o", "out/0/new.json")
    assert answer["removed"]
    assert earlier.items() <= contents_of(tmp_path / "out").items()
    assert cli.json("info", "out/0/new.json")["observations"] == answer["observations"]


def test_opensfm_in_place_keeps_further_reconstructions_and_their_tracks(cli, tmp_path, earlier):
    path, tracks = tmp_path / "out/0/reconstruction.json", tmp_path / "out/0/tracks.csv"
    (first,) = json.loads(path.read_text())
    second = {**first, "shots": {"x" + name: shot for name, shot in first["shots"].items()}}
    path.write_text(json.dumps([first, second]))
    rows = ["x" + row for row in tracks.read_text().splitlines()[1:]]
    tracks.write_text(tracks.read_text() + "\n".join(rows))
    before = {file.name: file.read_bytes() for file in (path, tracks)}
    answer = cli.json("adjust", path, "-o", path)
    assert json.loads(path.read_text())[1] == second
    assert set(rows) <= set(tracks.read_text().splitlines())
    assert contents_of(tmp_path / answer["moved_aside"][0]) == before


def test_a_companion_of_another_model_is_not_read_with_the_new_one(cli, tmp_path):
    scene = linf.generate_scene(cameras=3, points=20).scene
    placed = linf.GeographicPosition(47, 8, 400)
    linf.write_model(tmp_path / "a.out", linf.Model(scene, image_names=[*"abc"], origin=placed))
    assert "a.list.txt" in linf.write_model(tmp_path / "a.out", scene)[-1]
    again = linf.read_model(tmp_path / "a.out")
    assert (again.origin, again.image_names) == (None, [])


@pytest.mark.parametrize("output", ["made.db", "made.pmat", "made --format colmap-binary"])
def test_generate_replaces_only_what_it_generated(cli, tmp_path, output):
    name, *flags = output.split()
    cli("generate", name, *flags, *SMALL)
    cli("generate", name, *flags, *SMALL, "--seed", 1)
    if name.endswith(".db"):
        with sqlite3.connect(tmp_path / name) as database:
            database.execute("UPDATE images SET name = 'mine.jpg' WHERE image_id = 1")
        database.close()
    else:
        cli("solve", name, "-o", name)
    before = contents_of(tmp_path)
    assert "did not generate" in cli("generate", name, *flags, *SMALL, status=2).stderr
    assert contents_of(tmp_path) == before


def test_generate_spares_a_model_where_its_truth_would_go(cli, tmp_path, earlier):
    shutil.copytree(tmp_path / "out/0", tmp_path / "next.truth")
    assert "next.truth" in cli("generate", "next.db", status=2).stderr
    assert not (tmp_path / "next.db").exists()
