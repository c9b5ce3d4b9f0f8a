"""The default network under torch, which is how it runs on a GPU."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from models.beats.network import BeatNetwork
from models.signal.arrays import Floats

# Matrix kernels round differently on ragged edges. Whole blocks of rows make a window's answer
# independent of the windows that share its batch.
_ROWS = 8


class TorchNetwork:
    def __init__(self, arrays: Mapping[str, NDArray[Any]], device: torch.device) -> None:
        self._device = device
        self._network = BeatNetwork().eval()
        self._network.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
        self._network.to(device)

    @torch.inference_mode()
    def __call__(self, shapes: Floats, context: Floats) -> Floats:
        """As `CpuNetwork`. A device that fails raises `RuntimeError`."""
        rows = [*range(len(shapes)), *[0] * (-len(shapes) % _ROWS)]
        inputs = [torch.from_numpy(shapes[rows]), torch.from_numpy(context[rows])]
        if self._device.type == "cuda":
            # torch keeps a pool of pinned buffers, so these copies allocate nothing after the first.
            inputs = [part.pin_memory().to(self._device, non_blocking=True) for part in inputs]
            with torch.autocast("cuda", torch.float16):
                probabilities = self._network(*inputs)
        else:
            probabilities = self._network(*(part.to(self._device) for part in inputs))
        return np.asarray(probabilities[: len(shapes)].cpu().numpy())
