"""What the smaller results share: a table, which is also their form in a notebook."""

from abc import ABC, abstractmethod
from typing import Any


class Tabular(ABC):
    @abstractmethod
    def _records(self) -> list[dict[str, Any]]: ...

    def to_pandas(self) -> Any:
        """The main table, as a `DataFrame`."""
        import pandas

        return pandas.DataFrame(self._records())

    def _repr_html_(self) -> str:
        return str(self.to_pandas().to_html(index=False, escape=True, max_rows=60))
