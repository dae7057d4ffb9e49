"""A posterior as a file: its record, its sample, its compact form, and the netCDF around them."""
