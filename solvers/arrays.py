"""Names for the array types that the engines pass around."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The names say what an array holds. Widths vary on purpose: large tables use compact types.
Floats: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Selection: TypeAlias = NDArray[Any] | slice
