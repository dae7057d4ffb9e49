"""Step 1: from a file, a buffer or a data frame to a grid of cells, and on to its columns."""
