"""Short fingerprints of settings and arrays, by which finished work is known again."""

from typing import Any

import numpy as np
import orjson
import xxhash

from wristlab.data_schemas.arrays import Array
from wristlab.data_schemas.json_text import json_bytes


def digest(*values: Any) -> str:
    """A fingerprint of settings and other small values."""
    return xxhash.xxh3_128_hexdigest(json_bytes(values, orjson.OPT_SORT_KEYS))


def array_digest(array: Array) -> str:
    return xxhash.xxh3_128_hexdigest(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
