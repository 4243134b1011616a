"""Seeds. Each random step derives its own from the run's, so that results do not depend on the order of the work."""

import numpy as np

from wristlab.data_schemas.errors import UsageError

_LARGEST_SEED = 2**32 - 1


def checked_seed(seed: int) -> int:
    """The user's seed as a plain integer. One that scikit-learn would not take raises `UsageError`."""
    if not 0 <= seed <= _LARGEST_SEED:
        raise UsageError(f"the seed must be from 0 to {_LARGEST_SEED}, not {seed}")
    return int(seed)


def derived_seed(*parts: int) -> int:
    """A new seed from a seed and the numbers of a piece of work, such as a fold. The same parts give the same seed."""
    return int(np.random.SeedSequence([len(parts), *parts]).generate_state(1)[0])
