"""Training a verifier: from a detector's layers, from a stored one, and widened."""

import numpy as np
import pytest
import torch
from support import small_frames
from teachers import tiny_yolox

from ped_intent.compute.onnx_model import MODELS, OnnxModel
from ped_intent.compute.patches import as_batch
from ped_intent.detection.compact import NIGHT, REVIEWER, VERIFIER
from ped_intent.detection.verifier import Verifier, window
from ped_intent.training.detector.net import USUAL, PersonNet
from ped_intent.training.detector.street_folder import Kind, Street, write_street_folder
from ped_intent.training.detector.warm_start import first_width, restore, start_from
from ped_intent.training.people.rendered_people import write_rendered_folder
from ped_intent.training.verifier.feed import KEPT_SHARES, kept_shares
from ped_intent.training.verifier.fit import Beginning
from ped_intent.training.verifier.net import WIDE, levelled
from ped_intent.training.verifier.samples import Example

WALKER = np.array([360.0, 75, 395, 150])
ROAD = np.array([200.0, 130, 235, 205])


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    write_rendered_folder(folder / "crops", 40, seed=5)
    street = Street(small_frames()[0].left, WALKER[None], np.array([Kind.PEDESTRIAN]))
    write_street_folder([("a", street)], folder / "streets")
    return "--streets", folder / "streets", "--crops", folder / "crops", "--start-from", MODELS / "detector.onnx"


def margin(path):
    walker, beside = Verifier(path).judge(small_frames()[0].left, np.array([WALKER, WALKER - [150, 0, 150, 0]])).someone
    return walker - beside


def test_a_verifier_learns_and_keeps_what_it_knows_when_it_goes_on_and_is_widened(cli, data, tmp_path):
    first, second, wide, last = (tmp_path / f"{name}.onnx" for name in "vwxy")
    assert cli("train", "verifier", *data, "--steps", 12, "--out", first)[0] == 0
    assert margin(first) > 1
    assert "detector.onnx`: training started from this net" in (tmp_path / "v.md").read_text()
    for earlier, out, options, widths in (
        (first, second, (), USUAL),
        (second, wide, ("--wide", "--night-detector", NIGHT), WIDE),
        (wide, last, ("--hints", tiny_yolox(tmp_path / "yolox.onnx")), WIDE),
    ):
        assert cli("train", "verifier", *data, "--go-on-from", earlier, *options, "--steps", 1, "--out", out)[0] == 0
        assert margin(out) > 1 and first_width(out, "verifier") == widths.first
        assert f"`{earlier.name}`: training started" in out.with_suffix(".md").read_text()


def test_only_a_stored_verifier_is_widened(cli, data, tmp_path):
    code, _, error = cli("train", "verifier", *data, "--wide", "--out", tmp_path / "v.onnx")
    assert code == 2 and "--go-on-from" in error and not (tmp_path / "v.onnx").exists()


@pytest.mark.parametrize(("option", "cause"), [("--go-on-from", "not a ped_intent verifier"), ("--hints", "YOLOX")])
def test_a_wrong_net_is_refused_before_any_picture_is_read(cli, tmp_path, option, cause):
    unread = "--streets", tmp_path, "--crops", tmp_path, "--start-from", MODELS / "detector.onnx"
    code, _, error = cli("train", "verifier", *unread, option, MODELS / "look.onnx", "--out", tmp_path / "v.onnx")
    assert code == 2 and cause in error


def test_every_layer_of_a_wide_verifier_goes_on_learning():
    net = Beginning(MODELS / "detector.onnx", REVIEWER).net(torch.rand(2, 3, 96, 64) * 255)
    assert all(each.requires_grad for each in net.parameters())


def test_new_channels_have_no_say_at_first_and_yet_can_learn():
    images = torch.from_numpy(as_batch([small_frames()[0].left[:192, 256:448]]))
    wide = restore(PersonNet(widths=WIDE), MODELS / "detector.onnx", "detector", images, settled=False)
    output = wide(images)
    assert torch.allclose(output, start_from(MODELS / "detector.onnx", images)(images), atol=0.01)
    output.sum().backward()
    assert wide.get_parameter("fine.1.0.weight").grad[:, USUAL.first :].abs().sum() > 0


def test_a_dim_patch_is_levelled_to_look_like_a_bright_one():
    bright = torch.from_numpy(as_batch([window(small_frames()[0].left, WALKER)]))
    dim = 0.5 * bright
    assert (levelled(dim) - levelled(bright)).abs().mean() < 0.2 * (dim - bright).abs().mean()


def test_levelling_makes_no_shapes_out_of_a_dark_tint_with_noise():
    noise = torch.from_numpy(np.random.default_rng(0).normal(0, 1, (1, 3, 96, 64)))
    patch = levelled(noise + torch.tensor([5.0, 20, 40])[:, None, None])
    assert patch.std((2, 3)).max() < 6 and patch.min() > 0 and patch.max() < 255


def test_patches_that_the_earlier_verifier_gets_wrong_are_all_kept_and_easy_ones_seldom():
    def example(box, someone):
        patch = window(small_frames()[0].left, box)
        return Example(patch, someone, np.zeros(4), np.nan, np.nan, np.zeros(4), patch)

    examples = [example(WALKER, 0.0), example(ROAD, 1.0), example(WALKER, 1.0), example(ROAD, np.nan)]
    *wrong, easy, unknown = kept_shares(examples, OnnxModel(VERIFIER))
    assert wrong == [1, 1] and easy < 0.5 and unknown == KEPT_SHARES[0]
