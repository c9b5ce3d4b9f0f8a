import numpy as np
import pytest
import torch
from torch import nn

from models.papers.common.layers import BatchNorm, Dropout
from models.papers.dcms.network import MultiScaleBlock
from models.papers.inference import count_mflop, count_parameters
from models.papers.methods import methods_of
from models.papers.recipes import Recipe
from models.papers.thml.network import ResidualBlock


def full_method(name, ablation=None):
    return methods_of(Recipe(name, ablation=ablation, full=True))[0]


def trace(network, shape, kinds):
    """The shape, less the batch, after each layer of those kinds."""
    shapes = []
    for layer in network.modules():
        if isinstance(layer, kinds):
            layer.register_forward_hook(lambda _, inputs, output: shapes.append(tuple(output.shape[1:])))
    network.eval()(torch.zeros(1, *shape))
    return shapes


def test_the_light_cnn_is_table_three():
    network = full_method("light-cnn").network()
    assert count_parameters(network) == 118_341
    assert sum(parameter.numel() for parameter in network.parameters()) == 117_957
    shapes = trace(network, (1, 1, 186), (nn.Conv2d, nn.MaxPool2d, nn.Flatten, nn.Linear))
    assert [shape[-1] for shape in shapes] == [181, 91, 89, 45, 43, 22, 1408, 64, 32, 5]


def test_the_time_frequency_network_is_table_one():
    network = full_method("time-frequency").network()
    shapes = trace(network, (1, 1, 480), (nn.Conv2d, nn.Flatten, nn.Linear))
    assert shapes == [(4, 1, 480), (16, 1, 240), (32, 1, 120), (64, 1, 60), (3840,), (128,), (5,)]
    assert count_parameters(network) == 88 + 1_488 + 12_832 + 55_360 + 491_648 + 645


@pytest.mark.parametrize(
    ("name", "kernels", "last", "millions"),
    [
        ("thml-1", [32] * 17, (96, 1, 80), 1.4),
        ("thml-2", [32] * 25, (512, 1, 20), 39.2),
        ("thml-3", [32] * 11 + [16] * 6, (96, 1, 80), 0.8),
        ("thml-4", [16] * 17, (128, 1, 80), 1.2),
    ],
)
def test_the_thml_networks_are_table_four(name, kernels, last, millions):
    with torch.device("meta"):
        network = full_method(name).network()
        assert trace(network, (2, 1, 1280), ResidualBlock)[-1] == last
    convs = [layer for layer in network.modules() if isinstance(layer, nn.Conv2d)]
    assert [conv.kernel_size[1] for conv in convs] == kernels
    assert [conv.stride[1] for conv in convs] == [1] + [1, 1, 2, 1] * (len(kernels) // 4)
    assert round(count_parameters(network) / 1e6, 1) == millions


def test_reduced_thml_costs_a_sixteenth():
    with torch.device("meta"):
        full = count_mflop(full_method("thml-1").network().eval(), torch.zeros(1, 2, 1, 1280))
        reduced = count_mflop(methods_of(Recipe("thml-1"))[0].network().eval(), torch.zeros(1, 2, 1, 320))
    assert full / reduced == pytest.approx(16, abs=0.01)


def test_a_shortcut_is_pooled_and_padded_with_zeros():
    block = ResidualBlock(2, 4, 8, 2, first=False, dropout=0.5).eval()
    x = torch.tensor([[1.0, 5, 3, 2], [0, -1, 7, 8]]).view(1, 2, 1, 4)
    assert block(x)[0, :, 0].tolist() == [[5, 3], [0, 8], [0, 0], [0, 0]]


def test_dcms_is_vgg16_with_three_dilations():
    with torch.device("meta"):
        network, plain = full_method("dcms").network(), full_method("dcms", "no-block").network()
        shapes = trace(network, (3, 224, 224), (MultiScaleBlock, nn.Linear))
    assert shapes == [(768, 14, 14), (2048,), (5,)]
    assert count_parameters(plain[:-4]) == 14_714_688
    block = next(layer for layer in network if isinstance(layer, MultiScaleBlock))
    assert [branch[0].dilation for branch in block.branches] == [(1, 1), (3, 3), (5, 5)]


@pytest.mark.parametrize(
    ("name", "points"),
    [*((f"thml-{n}", 1280) for n in range(1, 5)), ("dcms", 400), ("light-cnn", 186), ("time-frequency", 480)],
)
def test_a_step_at_full_size_lowers_the_loss(name, points):
    torch.manual_seed(0)
    method = full_method(name)
    network = method.network().eval()
    prepared = np.random.default_rng(0).random((1, method.leads, points), np.float32)
    inputs, label = torch.from_numpy(method.present(prepared)), torch.tensor([1])
    before = nn.functional.cross_entropy(network(inputs), label)
    before.backward()
    method.optimizer(network, method.regimen().rate / 100).step()
    with torch.no_grad():
        assert nn.functional.cross_entropy(network(inputs), label) < before


def test_our_batch_norm_is_torchs():
    torch.manual_seed(0)
    x = (3 * torch.randn(4, 12, 2, 10) + torch.arange(10)).requires_grad_()
    slope, weight = torch.randn_like(x), torch.randn(12)
    results = []
    for layer in (BatchNorm(12), nn.BatchNorm2d(12)):
        layer.weight.data[:] = weight
        y = layer(x)
        gradients = torch.autograd.grad(y, (x, layer.weight, layer.bias), slope)
        results.append((y, *gradients, layer.running_mean, layer.running_var))
    torch.testing.assert_close(*results, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("rate", [0.2, 0.5])
def test_dropout_drops_its_share_and_keeps_the_mean(rate):
    torch.manual_seed(0)
    ones = torch.ones(9, 33, 1, 301)
    dropped = Dropout(rate)(ones)
    assert (dropped == 0).float().mean() == pytest.approx(rate, abs=0.01)
    assert dropped.mean() == pytest.approx(1, abs=0.02)
    assert Dropout(rate).eval()(ones) is ones
