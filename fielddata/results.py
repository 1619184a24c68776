"""What every result can do: show itself as a table, in a terminal or a notebook."""

from abc import ABC, abstractmethod
from html import escape

import pandas as pd


class Tabular(ABC):
    @abstractmethod
    def _heading(self) -> str: ...

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The full result as a table."""

    def summary(self) -> pd.DataFrame:
        """The result in brief."""
        return self.to_frame()

    def _columns(self, *names: str) -> pd.DataFrame:
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.summary().to_string(float_format='{:.4g}'.format, max_rows=30)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._heading())}</p>{self.summary().to_html(float_format='{:.4g}'.format, max_rows=30)}"
