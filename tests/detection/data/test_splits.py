from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optuna_glowworm.detection import DetectionData, DetectionError
from optuna_glowworm.detection.data.dataset import Sample
from optuna_glowworm.detection.data.splits import split_data


def sample(name, split=None, **fields):
    boxes, labels, crowd = np.array([[1.0, 1, 5, 5]]), np.array([1]), np.array([False])
    return Sample(Path(f"/{name}.jpg"), 9, 9, boxes, labels, crowd, str(name), split, fields)


def split(samples, group_by=None):
    return split_data(DetectionData(tuple(samples), ("drone",)), group_by)


def test_unsplit_data_is_cut_three_to_one_to_one():
    assert str(split(map(sample, range(50)))) == "30 train, 10 val, 10 test"


def test_given_splits_are_kept_and_a_missing_one_is_cut_from_train():
    samples = [sample(n, "val" if n < 5 else "train") for n in range(25)]
    splits = split(samples)
    assert splits.samples["val"] == samples[:5]
    assert str(splits) == "15 train, 5 val, 5 test"
    assert "no test split" in splits.notes[0]


@given(st.lists(st.tuples(st.integers(0, 6), st.sampled_from(["train", "val", "test", None]))))
def test_no_video_is_in_two_splits_and_no_frame_is_lost(frames):
    frames = [*frames, (0, "train"), (1, "train"), (2, "train")]
    samples = [sample(n, name, video=str(video)) for n, (video, name) in enumerate(frames)]
    parts = split(samples, "video").samples.values()
    assert sum(map(len, parts)) == len(samples)
    videos = [{s.fields["video"] for s in part} for part in parts]
    assert all(videos)
    assert sum(map(len, videos)) == len(set.union(*videos))


@pytest.mark.parametrize(("name", "field"), [("p{}_jpg.rf.{}", None), ("clip{}_f{}", "prefix")])
def test_file_names_can_keep_images_together(name, field):
    splits = split([sample(name.format(n, m)) for n in range(5) for m in range(4)], field)
    origins = [{s.path.name.partition("_")[0] for s in part} for part in splits.samples.values()]
    assert list(map(len, origins)) == [3, 1, 1]


def test_refusals_name_the_fix():
    samples = [sample(n, video=str(n % 2)) for n in range(9)]
    with pytest.raises(
        DetectionError, match="no field 'clip' to group by; it has folder, prefix, video"
    ):
        split(samples, "clip")
    with pytest.raises(DetectionError, match="too few values of 'video'"):
        split(samples, "video")
