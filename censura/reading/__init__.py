"""Read a sample from an analyst's own file or table, in three steps.

1. `loading` turns the source into a table of columns, whose cells keep their types.
2. `roles` says what each column is. What the user names is believed, and the rest is guessed.
3. `building` reads the columns in those roles, and makes the sample.

The modules beside these folders hold what all three need: the options, a column, and the meaning
of a cell or a header.
"""

from censura.reading.reader import read

__all__ = ["read"]
