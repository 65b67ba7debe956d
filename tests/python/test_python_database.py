"""A database in Python: plain to edit, shared with the library, and safe."""

import copy
import dataclasses
import gc
import pickle
import random
import threading

import numpy as np
import pytest

import linf


@pytest.fixture
def database():
    return linf.generate_database(cameras=6, points=150).database


def address(array):
    return array.ctypes.data


def as_python_sees(database):
    images = [(image.id, image.name, image.keypoints.tolist()) for image in database.images]
    pairs = sorted((pair.first, pair.second, pair.matches.tolist()) for pair in database.pairs)
    return images, pairs, [list(lens.parameters) for lens in database.intrinsics]


def as_the_library_sees(database):
    return as_python_sees(linf.verify_matches(database))


def test_a_stage_makes_no_copy_until_the_arrays_change(database):
    def places():
        return [address(database.images[2].keypoints), address(database.pairs[3].matches)]

    before = places()
    database.intrinsics = linf.estimate_view_graph(database).intrinsics
    database.images[0].name = "renamed.jpg"
    database.images[2].keypoints[0] += 0.25
    linf.reconstruct(database)
    assert places() == before

    database.pairs.pop()
    database.validate()
    copied = places()
    assert set(copied).isdisjoint(before)
    linf.reconstruct(database)
    assert places() == copied


def swap_images(database):
    images = database.images
    images[0].keypoints, images[1].keypoints = images[1].keypoints, images[0].keypoints
    images[0].keypoints, images[1].keypoints = images[1].keypoints, images[0].keypoints + 1


def append_then_edit(database):
    image = linf.DatabaseImage(99, "new.jpg", 0, [[1, 2]])
    database.images.append(image)
    database.validate()
    image.keypoints = [[3, 4], [5, 6]]


EDITS = {
    "in place": lambda d: d.images[1].keypoints.__iadd__(1),
    "a name": lambda d: setattr(d.images[1], "name", "other.jpg"),
    "a lens": lambda d: d.intrinsics[0].parameters.__imul__(1.01),
    "fewer matches": lambda d: setattr(d.pairs[0], "matches", d.pairs[0].matches[::2]),
    "a filter": lambda d: setattr(d, "pairs", [pair for pair in d.pairs if pair.first != 2]),
    "no pairs": lambda d: d.pairs.clear(),
    "a shuffle": lambda d: (random.Random(0).shuffle(d.pairs), d.pairs.pop()),
    "a swap": swap_images,
    "a new image": append_then_edit,
}


@pytest.mark.parametrize("edit", EDITS)
def test_the_library_sees_each_edit(database, edit):
    before = as_the_library_sees(database)
    EDITS[edit](database)
    edited = as_python_sees(database)
    assert edited != before
    assert as_the_library_sees(database) == edited == as_python_sees(database)


def test_databases_may_share_their_items(database):
    other = dataclasses.replace(database, pairs=database.pairs[:4])
    for step in range(3):
        database.pairs[0].matches[0] = database.pairs[0].matches[step + 1]
        for one in (database, other):
            assert as_the_library_sees(one) == as_python_sees(one)
    assert len(other.pairs) == 4 < len(database.pairs)


def test_a_view_follows_its_image_and_outlives_everything(database):
    image = database.images[1]
    view = image.keypoints[5:]
    database.pairs.pop()
    database.validate()
    view += 1
    assert (linf.verify_matches(database).images[1].keypoints[5:] == view).all()

    expected = view.copy()
    image.keypoints = np.zeros((10_000, 2))
    database.images, database.pairs = [], []
    database.validate()
    del database, image
    gc.collect()
    clutter = [linf.generate_database(cameras=6, points=150, seed=seed) for seed in (1, 2)]
    assert clutter and (view == expected).all()


@pytest.mark.parametrize("keeps_views", [False, True])
def test_an_edit_during_a_call_does_not_reach_it(database, keeps_views):
    expected = linf.reconstruct(database).models[0].model.scene.points
    views = [pair.matches for pair in database.pairs] if keeps_views else []

    def spoil():
        for matches in views or [pair.matches for pair in database.pairs]:
            matches[:] = 2**30
        for image in database.images:
            image.keypoints = []
        with pytest.raises(linf.Error):
            database.validate()
        spoilt.append(True)

    def from_another_thread(_):
        if not spoilt:
            thread = threading.Thread(target=spoil)
            thread.start()
            thread.join()

    spoilt = []
    result = linf.reconstruct(database, progress=from_another_thread)
    assert spoilt
    assert (result.models[0].model.scene.points == expected).all()
    assert (database.pairs[0].matches == 2**30).all()


def test_copies_are_whole_and_separate(database):
    database.positions = [linf.PositionPrior(1, [1, 2, 3])]
    for same in (pickle.loads(pickle.dumps(database)), copy.deepcopy(database)):
        assert as_the_library_sees(same) == as_python_sees(database)
        assert list(same.positions[0].position) == [1, 2, 3]
        same.images[0].keypoints[:] = 0
        assert database.images[0].keypoints.any()


def test_bad_items_are_named(database):
    with pytest.raises(linf.Error, match="matches must be n x 2, not 1 x 3"):
        database.pairs[0].matches = [[1, 2, 3]]
    with pytest.raises(AttributeError, match="no attribute 'pears'"):
        _ = database.pears
    with pytest.raises(linf.Error, match="database is another kind of object"):
        linf.reconstruct(linf.generate_database().truth)
    with pytest.raises(linf.Error, match="model is another kind of object"):
        linf.extend_model(database, database)
    pairs, database.pairs = database.pairs, [(0, 1)]
    with pytest.raises(TypeError, match="database.pairs must be a list of ImagePair"):
        database.validate()
    database.pairs = pairs
    pairs[2].first = 0.5
    with pytest.raises(linf.Error, match=r"database\.pairs\.2\.first"):
        database.validate()
