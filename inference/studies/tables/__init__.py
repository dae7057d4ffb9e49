"""A study's results as tables: tidy, laid out for a paper, and exported."""
