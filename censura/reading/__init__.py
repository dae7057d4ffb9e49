"""Read a sample from an analyst's own file.

A source becomes a grid of cells (`text`, `workbook`, `frame`), the grid a table of columns
(`table`), each column gets a role (`roles`), and the roles make a sample (`rows`).
"""

from censura.reading.reader import read

__all__ = ["read"]
