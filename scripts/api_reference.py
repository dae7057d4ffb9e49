"""The pages of the API reference: one for each row of the first table in docs/api.md."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import censura

# The other members of these classes serve the library's own methods.
MEMBERS = {
    "Family": ["__call__", "at", "dist"],
    "Generator": ["__call__"],
    "Loss": ["penalty"],
    "Prior": [],
}
INTERNAL = {
    "Posterior": ["random_effect_sections"],
    "Sample": ["from_batch", "from_rows", "with_records"],
    "Scheme": ["draw"],
}
# Users get the other classes from functions, so their constructors are not shown.
CONSTRUCTED = {"Sample", "Scheme"}


def entries(name: str) -> Iterator[tuple[str, Any]]:
    """Yield a public name and its object, or for a module, those of all that it offers."""
    item = getattr(censura, name)
    if not inspect.ismodule(item):
        yield name, item
        return
    own = [key for key, value in vars(item).items() if inspect.getmodule(value) is item]
    for key in getattr(item, "__all__", own):
        if not key.startswith("_") and callable(getattr(item, key)):
            yield f"{name}.{key}", getattr(item, key)


def members(name: str, owner: type) -> list[str]:
    """Return the public methods and properties that a class has from censura."""
    if name in MEMBERS:
        return MEMBERS[name]
    found = {
        key
        for base in owner.__mro__
        if base.__module__.startswith("censura")
        for key, value in vars(base).items()
        if inspect.isroutine(value) or isinstance(value, property)
    }
    return sorted(key for key in found - set(INTERNAL.get(name, [])) if not key.startswith("_"))


def _directive(name: str, item: Any) -> str:
    if isinstance(item, censura.Family):
        return f".. autofunction:: censura.{name}(name, {', '.join(item.names)}, **kwargs)"
    if not inspect.isclass(item):
        return f".. autofunction:: censura.{name}"
    text = f".. autoclass:: censura.{name}{'' if name in CONSTRUCTED else '()'}"
    if shown := members(name, item):
        text += f"\n   :inherited-members:\n   :members: {', '.join(shown)}"
    return text


def pages(overview: str) -> Iterator[tuple[str, str]]:
    """Yield the file name and the reStructuredText of each topic's page."""
    table = re.search(r"^\|-.*?\n(.*?)\n\n", overview, re.S | re.M)[1]
    for topic, cell in re.findall(r"^\| \[?(.*?)(?:\]\(.*?\))? \| (.*) \|$", table, re.M):
        names = re.findall(r"`(\w+)`", re.sub(r"\(.*?\)", "", cell))
        items = dict(entry for name in names for entry in entries(name))
        parts = [
            f"{topic}\n{'=' * len(topic)}",
            *(f".. module:: censura.{name}" for name in names if name not in items),
            ".. currentmodule:: censura",
            ".. autosummary::\n   :signatures: none\n\n" + "\n".join(f"   {n}" for n in items),
            *(_directive(name, item) for name, item in items.items()),
        ]
        yield re.sub(r"\W+", "-", topic.lower()) + ".rst", "\n\n".join(parts) + "\n"
