"""Short fingerprints of settings and arrays, by which finished work is known again."""

from typing import Any

import numpy as np
import orjson
import xxhash

from wristlab.data_schemas.arrays import Array
from wristlab.data_schemas.json_text import json_bytes


def digest(*values: Any) -> str:
    """A fingerprint of settings and other small values, as 32 hexadecimal digits. The order of keys does not count."""
    return xxhash.xxh3_128_hexdigest(json_bytes(values, orjson.OPT_SORT_KEYS))


def array_digest(array: Array) -> str:
    """A fingerprint of an array's bytes, as 32 hexadecimal digits. Its shape does not count."""
    as_bytes = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    return xxhash.xxh3_128_hexdigest(as_bytes.data)
