import numpy as np
import pytest
from skimage import data


@pytest.fixture(scope="session")
def gravel():
    """A 48×40 colour exemplar with few repeated colours."""
    photo = data.gravel()[::2, ::2]
    return np.dstack([photo[:40, :48], photo[1:41, :48], data.grass()[:40, :48]])


@pytest.fixture(scope="session")
def wall():
    """Bright stones 12×8, each a little different, with dark joints."""
    y, x = np.mgrid[:64, :72]
    joint = (y % 8 < 2) | ((x + y // 8 * 6) % 12 < 2)
    grain = np.random.default_rng(0).integers(20, size=joint.shape)
    return (np.where(joint, 30, 190) + grain).astype(np.uint8)[..., None]
