import numpy as np

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.methods.patch import vectors
from texloom.algorithms.methods.patch.vectors import BASIS_BITS, DIMS, LANES, VALUES

RANDOM = np.random.default_rng(0)
IMAGE = RANDOM.integers(0, 256, (20, 100), np.uint8) * (RANDOM.random((20, 100)) > 0.2)


def patch(address):
    y, x = divmod(address, IMAGE.shape[1])
    return IMAGE[y : y + 8, x : x + 32].astype(np.int64)


@kernel
def on_patches(image, addresses, target, known):
    vectors.blend_neighbours((target, image, addresses, image.shape[1]))
    vectors.overlay((known, image, addresses[0], image.shape[1]))
    plain = vectors.distance((target, image, addresses[4], image.shape[1]))
    return plain, vectors.known_distance((known, image, addresses[4], image.shape[1]))


@kernel
def on_descriptors(target, basis, axes, points, gains, descriptor, winners):
    vectors.project((descriptor, target, basis))
    vectors.scan((winners, descriptor, points, gains, 2, 5))
    return vectors.dot((descriptor, axes, 1))


def test_patch_operations_equal_plain_arithmetic():
    addresses = RANDOM.integers(0, 12, 9) * 100 + RANDOM.integers(0, 68, 9)
    target, known = np.zeros((8, 32), np.int16), np.zeros((8, 32), np.int16)
    known[:, ::2] = 7
    before = known.copy()
    plain, masked = on_patches(IMAGE, addresses, target, known)

    shares = np.zeros((9, 8, 32), np.int64)
    for y, x in np.ndindex(8, 32):
        for neighbour, share in vectors.neighbour_shares(y, x // 4).items():
            shares[neighbour, y, x] = share
    assert (shares.sum(0) == 128).all()
    assert not shares[4].any()
    np.testing.assert_array_equal(target, ((shares * [patch(at) for at in addresses]).sum(0) + 64) // 128)
    np.testing.assert_array_equal(known, np.where(patch(addresses[0]), patch(addresses[0]), before))
    assert plain == ((patch(addresses[4]) - target) ** 2).sum()
    assert masked == ((patch(addresses[4]) - known) ** 2)[known != 0].sum()


def test_descriptor_operations_equal_plain_arithmetic():
    target = RANDOM.integers(0, 256, VALUES, np.int16)
    basis, axes = (
        RANDOM.integers(-200, 200, (VALUES // 2, DIMS, 2), np.int16),
        RANDOM.integers(-255, 255, (2, DIMS), np.int16),
    )
    points = RANDOM.integers(-2000, 2000, (8, DIMS // 2, LANES, 2), np.int16)
    gains = RANDOM.integers(1, 256, (8, LANES), np.uint8)
    descriptor, winners = np.zeros(DIMS, np.int16), np.zeros(LANES, np.int32)
    along = on_descriptors(target, basis, axes, points, gains, descriptor, winners)

    expected = np.einsum("pk,pdk->d", target.reshape(-1, 2).astype(np.int64), basis) >> BASIS_BITS
    np.testing.assert_array_equal(descriptor, expected)
    assert along == expected @ axes[1]
    scores = (((points - expected.reshape(-1, 1, 2)) ** 2).sum((1, 3)) + 1) * gains
    np.testing.assert_array_equal(winners & 255, scores[2:7].argmin(0))
    np.testing.assert_allclose(winners.view(np.float32), scores[2:7].min(0), rtol=1e-4)
