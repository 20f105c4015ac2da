"""Numbers by name, as a model and a stepper give them out."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray


class NamedValues(Mapping[str, float]):
    """A read-only mapping of names to floats, in order. `np.asarray` gives its values."""

    def __init__(self, names: Sequence[str], values: Sequence[float]) -> None:
        self._values = dict(zip(names, map(float, values), strict=True))
        self._list = list(self._values.values())

    @overload
    def __getitem__(self, key: str | int) -> float: ...
    @overload
    def __getitem__(self, key: slice) -> list[float]: ...
    def __getitem__(self, key: str | int | slice) -> float | list[float]:
        """Reads by name or by position.

        Args:
            key: A name, a position, or a slice of positions.

        Returns:
            The value, or a list for a slice.

        Raises:
            KeyError: There is no such name.
            IndexError: There is no such position.
        """
        return self._values[key] if isinstance(key, str) else self._list[key]

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._list, dtype)

    def __repr__(self) -> str:
        return repr(self._values)
