"""From photographs, in Python."""

import pytest

import linf


@pytest.fixture
def photos(cli, tmp_path):
    cli("generate", "photos/", "--photos", "--cameras", 8)
    return tmp_path / "photos"


def test_photographs_give_the_models_of_the_command(cli, photos, tmp_path):
    cli("reconstruct", "photos", "-o", "theirs", "--max-features", 500)
    matched = linf.match_photos(photos, tmp_path / "ours/database.db", max_features=500)
    assert (matched.status, matched.extracted_images) == ("converged", 8)
    assert matched.image_folder == str(photos)

    result = linf.reconstruct(photos, tmp_path / "ours", max_features=500)
    assert (result.matched.extracted_images, result.matched.matched_pairs) == (0, 0)
    assert len(result.verdicts) == len(result.matched.database.pairs) == len(matched.database.pairs)
    assert result.models[0].model.colours.std() > 10
    written = list((tmp_path / "theirs/0").iterdir())
    assert written
    for path in written:
        assert (tmp_path / "ours/0" / path.name).read_bytes() == path.read_bytes()
    assert linf.reconstruct(matched.database).matched is None


def test_a_stop_and_options_that_do_not_fit_the_input(photos, tmp_path):
    stopped = linf.reconstruct(photos, tmp_path / "out", progress=lambda _: False)
    assert (stopped.status, stopped.models) == ("cancelled", [])
    with pytest.raises(linf.Error, match="needs an output"):
        linf.reconstruct(photos)
    with pytest.raises(linf.Error, match="no folder or video"):
        linf.reconstruct(linf.generate_database().database, pairs="all")
    picture = min(photos.iterdir())
    with pytest.raises(linf.Error, match=picture.name):
        linf.reconstruct(photos, tmp_path / "out", report=picture)
