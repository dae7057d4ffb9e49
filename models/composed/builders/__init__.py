"""The kinds of composed model, one a file: regression, groups, causes and step stress."""
