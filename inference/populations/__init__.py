"""What a fit says of each level of stress, group and cause, and whether they differ."""
