"""The compact form of a posterior's groups, which grows as rows plus draws, not as their product.

The groups by unit follow from the draws and the sample, so they are left out and made again.
"""

from typing import TYPE_CHECKING, NamedTuple

from censura.inference.results.inference_data import UNITS
from censura.inference.results.predictive_checks import group_of

if TYPE_CHECKING:
    import xarray as xr

# The variables that censura makes in each group by unit. Any other is the user's.
_BY_UNIT = {
    "observed_data": ("lifetime", "life"),
    "constant_data": ("lifetime", "lower", "upper", "entry", "row"),
    "log_likelihood": ("lifetime", "life"),
    "posterior_predictive": ("lifetime", "life"),
    UNITS: ("lifetime", "lifetime_lower", "lifetime_upper"),
}
DERIVED = (*_BY_UNIT, "log_prior", "prior")


class Groups(NamedTuple):
    """A posterior's ArviZ groups, less censura's own variables in those that are ``left_out``."""

    tree: "xr.DataTree"
    left_out: tuple[str, ...] = ()

    def compact(self) -> "Groups":
        """Leave out all that can be made again. A group that the user has thinned stays."""
        tree, left_out, sizes = self.tree.copy(), list(self.left_out), self.tree["posterior"].sizes
        for name, own in _BY_UNIT.items():
            group = group_of(tree, name)
            whole = all(group.sizes.get(axis, sizes[axis]) == sizes[axis] for axis in sizes)
            if "lifetime" not in group.data_vars or not whole:
                continue
            left_out.append(name)
            del tree[name]
            if rest := group.drop_vars(own, errors="ignore"):
                tree[name] = rest
        return Groups(tree, tuple(left_out))

    def completed(self, made: "xr.DataTree") -> "xr.DataTree":
        """Return the groups with what was left out, which is taken from groups newly ``made``."""
        tree = self.tree.copy(deep=True)
        for name in self.left_out:
            if name in made.children:
                held = group_of(tree, name)
                tree[name] = group_of(made, name).assign(held.data_vars).assign_attrs(held.attrs)
        return tree
