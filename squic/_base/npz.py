"""The arrays of an `.npz` file, read without pickle and without trusting their headers."""

import math
import tokenize
import zipfile

import numpy as np
from numpy.lib import format as npy

# NumPy's own bound of 10,000 bytes holds the names of only 500 columns. Parsing takes 150 times the size.
LONGEST_HEADER = 1_000_000


def describe_member(archive: zipfile.ZipFile, key: str) -> tuple[tuple[int, ...], np.dtype]:
    """The shape and type of an array, from its header alone."""
    with archive.open(f"{key}.npy") as file:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        try:
            shape, _, dtype = read_header(file, max_header_size=LONGEST_HEADER)
        except (SyntaxError, tokenize.TokenError):
            raise ValueError(f"the header of the array {key!r} is damaged") from None
    return shape, dtype


def read_member(archive: zipfile.ZipFile, key: str) -> np.ndarray:
    shape, dtype = describe_member(archive, key)
    if dtype.hasobject:
        raise ValueError(f"the array {key!r} holds pickled objects, which are never loaded")
    if math.prod(shape) * dtype.itemsize > archive.getinfo(f"{key}.npy").file_size:
        raise ValueError(f"the array {key!r} is shorter than its header says")
    with archive.open(f"{key}.npy") as file:
        array = npy.read_array(file, allow_pickle=False, max_header_size=LONGEST_HEADER)
        # The checksum is compared only at the end of a member.
        if file.read(1):
            raise ValueError(f"the array {key!r} is longer than its header says")
    return array
