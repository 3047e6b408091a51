"""Names for the array types that signatures use."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The element type is a note to the reader: NumPy's stubs lose track of it after most operations.
Floats: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
