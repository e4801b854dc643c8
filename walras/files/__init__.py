"""Markets as people keep them: YAML, JSON, spreadsheets, dictionaries and matrices."""

from walras.files.reading import read_market
from walras.files.writing import write_market

__all__ = ["read_market", "write_market"]
