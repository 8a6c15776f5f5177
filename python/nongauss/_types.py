"""Type aliases shared across the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

# A list, an array, or a pandas or polars series or one-column frame.
SeriesLike: TypeAlias = Any

# A frozen continuous SciPy distribution, or one from `nongauss.noise`.
Law: TypeAlias = Any

# A law, or anything else that draws independent shocks as one does.
Noise: TypeAlias = Any
