"""The report, as headless Chromium shows it."""

import dataclasses

import numpy as np
from support.browser import look_at

import linf


def numbers(cells):
    return sorted(int(cell.replace(",", "")) for cell in cells)


def test_shows_the_solve(cli, tmp_path):
    cli("generate", "in.pmat", "--points", 300, "--outlier-fraction", 0.02)
    answer = cli.json("solve", "in.pmat", "--outliers", 3, "--report", "report.html")
    seen = look_at(tmp_path / "report.html")
    assert seen["lit"] > 1000
    assert seen["turned"]
    assert len(seen["curves"]) == 6
    assert len(seen["names"]) == 20
    assert seen["sorted"] == sorted(seen["sorted"], reverse=True)
    assert numbers(seen["support"]) == sorted(answer["support"]) != []
    assert numbers(seen["removed"]) == answer["removed"] != []
    upper, lower = (float(figure.split()[0]) for figure in seen["figures"][:2])
    assert 0 <= upper - answer["max_error"] < 1e-5
    assert 0 <= answer["lower_bound"] - lower < 1e-5


def test_names_stay_text(tmp_path):
    names = ["</script><img src=x>", "<!--<script>", "a&amp;b \"é\" '雪'", "{{data}}", "\udcff.jpg"]
    scene = linf.generate_scene(cameras=len(names), points=30).scene
    model = linf.Model(scene, image_names=names)
    result = linf.solve_known_rotations(model)
    linf.write_report(tmp_path / "report.html", model, result, title="<b>title</b>")
    seen = look_at(tmp_path / "report.html")
    assert seen["names"] == [*names[:-1], "\ufffd.jpg"]
    assert seen["title"] == "<b>title</b>"
    assert not {"img", "b"} & set(seen["tags"])


def test_samples_a_million_points_and_says_so(tmp_path):
    small = linf.solve_known_rotations(linf.generate_scene(points=50).scene)
    count = 1_000_000
    points = np.random.default_rng(0).normal(scale=0.1, size=(count, 3))
    large = linf.Scene(
        cameras=small.scene.cameras,
        points=points + small.scene.points.mean(axis=0),
        camera_indices=np.arange(count) % 20,
        point_indices=np.arange(count),
        pixels=np.zeros((count, 2)),
    )
    linf.write_report(tmp_path / "report.html", large, dataclasses.replace(small, scene=large))
    assert (tmp_path / "report.html").stat().st_size < 3_000_000
    assert "sample of 50,000 of the 1,000,000 points" in look_at(tmp_path / "report.html")["text"]


def test_a_problem_without_a_scene_has_no_view(cli, tmp_path):
    random = np.random.default_rng(0)
    first = random.uniform(0, 500, (30, 2))
    np.savetxt(tmp_path / "matches.txt", np.hstack([first, first + random.normal(size=(30, 2))]))
    cli("homography", "matches.txt", "--report", "report.html")
    text = look_at(tmp_path / "report.html")["text"]
    assert "The bracket closing" in text
    assert "Cameras" not in text


def test_a_reconstruction_shows_its_view_graph_and_what_was_left_out(tmp_path):
    generated = linf.generate_database(false_pair_fraction=0.1)
    database = generated.database
    hostile = "</script><img src=x>"
    database.images.append(linf.DatabaseImage(99, hostile, 0, np.zeros((0, 2))))
    linf.reconstruct(database, report=tmp_path / "report.html")
    seen = look_at(tmp_path / "report.html")
    assert seen["lit"] > 1000
    assert seen["figures"][0].startswith("sound")
    assert "20 of 21" in seen["figures"][1]
    assert {hostile, "it has no keypoints"} <= set(seen["tables"])
    assert "img" not in seen["tags"]
    # Each pair is drawn on both sides of the diagonal, and the rejected ones last.
    assert seen["curves"][-1].count("M") == 2 * len(generated.false_pairs)
    assert "bracket" not in seen["text"]


def test_lists_the_conflicts(cli, tmp_path):
    cli("generate", "in.pmat", "--points", 200, "--outlier-fraction", 0.01, "--min-track-length", 4)
    answer = cli.json("solve", "in.pmat", "--outliers", 3, "--conflicts", "--report", "report.html")
    seen = look_at(tmp_path / "report.html")
    assert seen["conflicts"] == [", ".join(map(str, found)) for found in answer["conflicts"]] != []
    assert f"at least {answer['least_outliers']} wrong" in seen["text"]


def test_draws_the_boxes_and_gives_their_widths(tmp_path):
    scene = linf.generate_scene(cameras=5, points=40).scene
    result = linf.bound_positions(scene, 8, points=[0, 1])
    linf.write_report(tmp_path / "boxes.html", scene, result)
    seen = look_at(tmp_path / "boxes.html")
    assert "proved box" in seen["text"]
    rows = np.reshape(seen["tables"], (7, 4))
    widths = {name: np.array(rest, float) for name, *rest in rows}
    for kind, boxes in (("camera", result.cameras), ("point", result.points)):
        for box in boxes:
            assert np.allclose(widths[f"{kind} {box.index}"], box.upper - box.lower, rtol=1e-4)
    linf.write_report(tmp_path / "none.html", scene, linf.bound_positions(scene, 8, cameras=[]))
    assert seen["lit"] > look_at(tmp_path / "none.html")["lit"] + 100
