"""The verdict, and a seeded sample of the benchmark's hard captures."""

import captures
import hard_captures
import numpy as np
import pytest
from truths import Poses, camera, cloud, photograph, walk

import linf


@pytest.mark.parametrize("kind", captures.KINDS)
def test_a_hard_capture_is_right_and_sound(cli, kind):
    captures.write_capture(kind, 0, cli.folder / "database.db", cli.folder / "truth.txt")
    outcome = hard_captures.run_linf(cli.path, cli.folder)
    assert [key for key in hard_captures.OUTCOMES if outcome[key]] == ["right"]


def test_the_judge_finds_a_misplaced_image(cli):
    captures.write_capture("orbit", 0, cli.folder / "database.db", cli.folder / "truth.txt")
    rows = [line.split() for line in (cli.folder / "truth.txt").read_text().splitlines()]
    rows[7][-1] = "4"
    (cli.folder / "truth.txt").write_text("\n".join(" ".join(row) for row in rows))
    assert hard_captures.run_linf(cli.path, cli.folder)["wrong in silence"] == 1
    assert hard_captures.wrong_images(cli.folder / "linf/0", cli.folder) == {"0007.jpg"}


def test_the_verdict_leads_and_strict_makes_it_the_exit_status(cli):
    cli("generate", "tidy.db")
    assert cli("reconstruct", "tidy.db", "--strict").stdout.split()[:2] == ["verdict", "sound"]

    turning = walk(8)
    still = Poses(turning.names, turning.rotations, 0.02 * turning.centres)
    points = cloud(800, np.array([-8, -6, 9]), np.array([8, 6, 12]))
    linf.write_database(cli.folder / "pan.db", photograph(still, points, [camera()], lambda _: 0))
    answer = cli.json("reconstruct", "pan.db", "-o", "pan", "--strict", status=1)
    assert next(iter(answer.items())) == ("verdict", "doubtful")
    doubt = answer["models"][0]["doubts"][0]
    assert "hardly moved" in doubt["cause"]
    assert doubt["images"] == still.names
    assert doubt["remedy"] in answer["warnings"][0]
    assert (cli.folder / "pan/0/images.bin").exists()
    cli("reconstruct", "pan.db", "--report", "pan.html")
    assert doubt["remedy"] in (cli.folder / "pan.html").read_text()
