import numpy as np
import pytest

from models.signal.layers import LINEAR, dense_rows, pack_layer

INPUTS, HOP = 37, 11


def _layer_and_values(outputs, rows):
    rng = np.random.default_rng(outputs)
    weight, bias = rng.normal(size=(outputs, INPUTS)), rng.normal(size=outputs)
    return weight, bias, rng.normal(size=(rows - 1) * HOP + INPUTS).astype(np.float32)


@pytest.mark.parametrize("rows", [3, 9, 11])
@pytest.mark.parametrize("outputs", [2, 32, 48, 64, 96, 170])
def test_a_row_gets_the_true_product_and_the_same_bits_in_any_batch(outputs, rows):
    weight, bias, values = _layer_and_values(outputs, rows)
    layer = pack_layer(weight, bias)
    together = dense_rows(values, layer, LINEAR, rows, HOP).reshape(rows, -1)
    patches = np.lib.stride_tricks.sliding_window_view(values, INPUTS)[::HOP]
    np.testing.assert_allclose(together[:, :outputs], patches @ weight.T + bias, atol=1e-4)
    alone = [dense_rows(patch.copy(), layer, LINEAR, 1, 0) for patch in patches]
    np.testing.assert_array_equal(together, alone)


def test_weights_for_more_inputs_than_there_are_raise_and_read_nothing():
    weight, bias, values = _layer_and_values(16, 4)
    with pytest.raises(ValueError, match="do not fit"):
        dense_rows(values[:-1], pack_layer(weight, bias), LINEAR, 4, HOP)
