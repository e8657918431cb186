"""The neural loop filter's table."""

import numpy as np

from codec_ext.hybrid.common.loop_filters.network import LAYERS
from codec_ext.hybrid.common.trained_network import WEIGHTS


def test_the_weights_stay_where_vector_kernels_equal_the_plain_one():
    assert abs(np.frombuffer(b"".join(WEIGHTS), np.int8).astype(int)).max() <= 64


def test_the_first_layer_is_blind_to_brightness_and_colour():
    features, pairs = LAYERS[0]
    weights = np.frombuffer(WEIGHTS[0], np.int8).reshape(features, len(pairs), 2)
    planes = np.array([plane for plane, _, _ in pairs])
    assert not weights[:, planes < 2].sum(axis=(1, 2)).any()
    assert not weights[:, planes == 2].sum(axis=1).any()
