"""Parameter names as xarray and netCDF take them."""


def escaped(name: str) -> str:
    """Swap the slash of a name such as ``scale[I(1/temp)]``, which would separate groups."""
    return name.replace("/", "\N{DIVISION SLASH}")
