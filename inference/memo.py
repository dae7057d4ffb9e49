"""A bounded store for work that later questions may share."""

# Enough for every quantity of a table, while a loop over thousands keeps the memory flat.
_MOST_KEPT = 32


class Recent[Key, Value](dict[Key, Value]):
    """A dict that drops its oldest entry once it is full."""

    def __setitem__(self, key: Key, value: Value) -> None:
        if len(self) >= _MOST_KEPT:
            del self[next(iter(self))]
        super().__setitem__(key, value)
