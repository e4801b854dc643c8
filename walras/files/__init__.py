"""Markets as people keep them: YAML, JSON, spreadsheets, dictionaries, frames and matrices.

`reading` is the way in. A table goes through `sheets`, `tables`, `layouts` and `rows`, in that order, and `cells`
serves them all.
"""

from walras.files.reading import read_market
from walras.files.writing import write_market

__all__ = ["read_market", "write_market"]
