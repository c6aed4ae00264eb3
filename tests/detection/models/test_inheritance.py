import pytest
import torch
from torch import nn

from optuna_glowworm.detection import Task
from optuna_glowworm.detection.models.heatmap import HeatmapDetector
from optuna_glowworm.detection.models.inheritance import inherit


def detector(size=256, *, width=16, depth=2, head=2):
    task = Task(classes=("a", "b"), image_size=size, small_box=size / 16, large_box=size / 2)
    return HeatmapDetector(task, width=width, depth=depth, head=head)


def maps(model):
    images = torch.rand(1, 3, 64, 64, generator=torch.Generator().manual_seed(0))
    return model.eval().output(model._features(images))


@pytest.mark.parametrize("size", [64, 256])
def test_a_narrower_relative_keeps_the_channels_that_do_the_work(size):
    torch.manual_seed(0)
    parent = detector(size, width=32)
    for norm in parent.modules():
        if isinstance(norm, nn.BatchNorm2d):
            norm.weight.data.uniform_(1, 2)[::2] = 0  # every other channel is dead
    child = detector(size, width=16)
    inherit(child, parent)
    assert maps(parent).std((2, 3)).min() > 1e-4
    torch.testing.assert_close(maps(child), maps(parent), atol=1e-5, rtol=1e-4)


def test_a_wider_and_deeper_network_starts_as_its_parent():
    torch.manual_seed(0)
    parent, child = detector(width=16, depth=1), detector(width=32, depth=3)
    inherit(child, parent)
    torch.testing.assert_close(maps(child), maps(parent), atol=1e-5, rtol=1e-4)


def test_layers_are_matched_by_their_level_when_the_output_gets_finer():
    parent, child = detector(256), detector(128, depth=0, head=1)
    assert (parent.stride, child.stride) == (8, 4)
    inherit(child, parent)
    own, theirs = (layer.conv.weight for layer in (child.narrowers[1], parent.narrowers[0]))
    assert torch.equal(own.flatten().sort().values, theirs.flatten().sort().values)


def test_any_model_inherits_where_names_match_and_as_far_as_shapes_do():
    parent = nn.Sequential(nn.Linear(4, 6), nn.Linear(6, 2))
    child = nn.Sequential(nn.Linear(5, 3), nn.Conv2d(1, 1, 1), nn.Linear(2, 2))
    fresh = {name: tensor.clone() for name, tensor in child.state_dict().items()}
    inherit(child, parent)
    assert torch.equal(child[0].weight[:, :4], parent[0].weight[:3])
    assert torch.equal(child[0].weight[:, 4], fresh["0.weight"][:, 4])
    assert all(torch.equal(child[n].weight, fresh[f"{n}.weight"]) for n in (1, 2))
