"""The four residual networks of Table 4."""

from dataclasses import dataclass
from typing import Final

from torch import Tensor, nn
from torch.nn import functional

from models.papers.common.layers import BatchNorm, Dropout, SameConv

_REDUCED_MOST_CHANNELS: Final = 128


@dataclass(frozen=True, slots=True)
class _Layout:
    first_channels: int
    kernels: tuple[int, ...]
    """One for each block of two layers. Every second block halves the length, and the next one widens."""


_LAYOUTS: Final = {
    "thml-1": _Layout(12, (32,) * 8),
    "thml-2": _Layout(16, (32,) * 12),
    "thml-3": _Layout(12, (32,) * 5 + (16,) * 3),
    "thml-4": _Layout(16, (16,) * 8),
}


def _activation(channels: int) -> list[nn.Module]:
    return [BatchNorm(channels), nn.ReLU()]


class ResidualBlock(nn.Module):
    """Pre-activated. The shortcut is pooled to the new length and padded with channels of zeros."""

    def __init__(
        self, inputs: int, outputs: int, kernel: int, stride: int, *, first: bool, dropout: float
    ) -> None:
        super().__init__()
        self._stride = stride
        self._new_channels = outputs - inputs
        closing = SameConv(outputs, outputs, kernel, bias=False)
        # Each block starts as its shortcut, so that a rate of 0.1 is safe from the first step.
        nn.init.zeros_(closing.weight)
        self.layers = nn.Sequential(
            *([] if first else _activation(inputs)),
            SameConv(inputs, outputs, kernel, stride, bias=False),
            *_activation(outputs),
            Dropout(dropout) if dropout else nn.Identity(),
            closing,
        )

    def forward(self, x: Tensor) -> Tensor:
        residual: Tensor = self.layers(x)
        if self._stride > 1:
            x = functional.max_pool2d(x, (1, self._stride), ceil_mode=True)
        if self._new_channels:
            x = functional.pad(x.permute(0, 2, 3, 1), (0, self._new_channels)).permute(0, 3, 1, 2)
        return residual + x


def build_network(name: str, leads: int, class_count: int, *, reduced: bool, dropout: float) -> nn.Sequential:
    """The reduction has kernels a quarter as long, and Model2 stops widening at 128 channels."""
    layout = _LAYOUTS[name]
    kernels = [kernel // 4 if reduced else kernel for kernel in layout.kernels]
    channels = layout.first_channels
    layers = [SameConv(leads, channels, kernels[0], bias=False), *_activation(channels)]
    for number, kernel in enumerate(kernels):
        outputs = layout.first_channels << number // 2
        if reduced:
            outputs = min(outputs, _REDUCED_MOST_CHANNELS)
        layers.append(
            ResidualBlock(channels, outputs, kernel, 1 + number % 2, first=number == 0, dropout=dropout)
        )
        channels = outputs
    head = *_activation(channels), nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(channels, class_count)
    return nn.Sequential(*layers, *head)
