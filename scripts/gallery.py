"""The manual's gallery: a page for each registered family and generator.

Their records give the parameters, the special cases and the source, and `plots.shapes` gives the
pictures. ``docs/site/gallery.toml`` adds the typeset formulas and the names in other packages.
As a script, this stores the table of hazard shapes in docs/families.md: python -m scripts.gallery
"""

import importlib
import re
import tomllib
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import censura as cs
from censura.models.families import builtin as families
from censura.models.families.builtin.special_cases import SPECIAL_CASES
from censura.models.families.hazard_shapes import SHAPES, examples
from censura.models.parameter import POSITIVE, Parameter
from censura.models.wrappers.generators import builtin as generators
from censura.models.wrappers.wrapper import Wrapped, Wrapper
from scripts.typeset import typeset

DOCS = Path(__file__).resolve().parent.parent / "docs"
FACTS: dict[str, dict[str, Any]] = tomllib.loads((DOCS / "site/gallery.toml").read_text("utf-8"))
# A generator is drawn on this base, and its shapes are also found on the simplest one.
BASE, SIMPLEST = "weibull", "exponential"
_FUNCTIONS = {"F": "F(x)", "S": "S(x)", "f": "f(x)", "h": "h(x)", "Q": "Q(p)"}
_NOTATION = {
    "Phi": r"$\Phi$ and $\varphi$ are the standard normal distribution function and density.",
    "P": "$P$ is the regularised lower incomplete gamma function.",
    "I": "$B$ is the beta function, and $I$ its regularised incomplete form.",
    "g": "$G$ and $g$ are the base's distribution function and density.",
}
_STORED_TABLE = re.compile(r"^\| Hazard \|.*?(?=\n\n)", re.M | re.S)


def shown(name: str) -> cs.Family:
    """Return the family that a page draws."""
    return cs.family(f"{name}({BASE})" if name in cs.generators() else name)


def shapes_of(family: str | cs.Family) -> list[str]:
    """Return the shapes that a family's hazard can take."""
    return list(dict.fromkeys(example.shape for example in examples(cs.family(family))))


def shape_table() -> str:
    """Return the table that answers "which family for a bathtub?"."""
    rows = ["| Hazard | Families | On (0, 1) | Generators on the Weibull |", "|---|---|---|---|"]
    for shape in SHAPES:
        names = [
            n for n in (*sorted(cs.families()), *cs.generators()) if shape in shapes_of(shown(n))
        ]
        columns: list[list[str]] = [[], [], []]
        for name in names:
            column = 2 if name in cs.generators() else int(shown(name).support[1] == 1)
            columns[column].append(f"`{name}`")
        if shape in shapes_of(BASE):  # a generator keeps these, so they say nothing of it
            columns[2] = ["the Weibull has it already"]
        if names:
            rows.append(f"| {shape} | {' | '.join(map(', '.join, columns))} |")
    return "\n".join(rows)


def source_of(entry: cs.Family | Wrapper) -> str:
    """Return the source that is cited by the file which defines a family or a generator."""
    if stated := FACTS.get(entry.name, {}).get("source"):
        return stated
    if isinstance(entry, Wrapped):
        return source_of(entry.wrapper)
    package = generators if isinstance(entry, Wrapper) else families
    module = importlib.import_module(f"{package.__name__}.{entry.name.replace('-', '_')}")
    text = " ".join(module.__doc__.partition("Source: ")[2].split())
    return text[:1].upper() + text[1:]


def _formulas(name: str, plain: str) -> Iterator[str]:
    if not (lines := FACTS.get(name, {}).get("formulas")):
        yield f"`{plain}`"
        return
    pairs = dict(line.split(" = ", 1) for line in lines)
    if "h" not in pairs:
        pairs |= {"h": "f / S" if "S" in pairs else "f / (1 - F)"}
    rows = []
    for key in sorted(pairs, key=lambda key: key == "Q"):
        right = re.sub(r"\b([FSfh])\b", r"\1(x)", pairs[key])
        rows.append(f"{_FUNCTIONS.get(key, key)} &= {typeset(right)}".replace(r"\phi", r"\varphi"))
    yield "$$\n\\begin{aligned}\n" + " \\\\[4pt]\n".join(rows) + "\n\\end{aligned}\n$$"
    words = "$F$ is the distribution function, $S = 1 - F$, $f$ is the density and $h$ the hazard."
    notes = [note for key, note in _NOTATION.items() if re.search(rf"\b{key}\(", " ".join(lines))]
    yield " ".join([words, *["$Q$ is the quantile function."] * ("Q" in pairs), *notes])


def _range(parameter: Parameter) -> str:
    if parameter.domain == POSITIVE:
        return f"`{parameter.name}` > 0"
    closed = all(parameter.closed)
    return f"`{parameter.name}` in " + (
        f"[{str(parameter.domain)[1:-1]}]" if closed else str(parameter.domain).replace("inf", "∞")
    )


def _link(name: str) -> str:
    return f"[{name}]({name}.md)"


def _restriction(special: cs.Family, general: cs.Family) -> str:
    """Say which of the general family's parameters a special case fixes, or ties together."""
    case, size = SPECIAL_CASES[special, general], len(special.names)
    values = dict(
        zip(general.names, np.transpose([case(*[k] * size) for k in (2, 3)]), strict=True)
    )
    fixed = [f"`{name}` = {own[0]:.4g}" for name, own in values.items() if own[0] == own[1]]
    pairs = combinations(values, 2)
    tied = [f"`{a}` = `{b}`" for a, b in pairs if np.array_equal(values[a], values[b])]
    return " and ".join(fixed or tied)


def _relatives(family: cs.Family) -> Iterator[str]:
    for special, general in SPECIAL_CASES:
        if general is family:
            yield f"With {_restriction(special, general)} it is the {_link(special.name)} family."
    for special, general in SPECIAL_CASES:
        if special is family:
            yield f"It is the {_link(general.name)} family with {_restriction(special, general)}."
    for name in cs.generators():
        for base, (result, _) in FACTS.get(name, {}).get("gives", {}).items():
            if result == family.name != base:
                yield f"The generator {_link(name)} makes it from the {_link(base)} family."
    for (name, end), law in family.limits.items():
        if law != "a point mass":
            yield f"As `{name}` → {format(end, 'g').replace('inf', '∞')}, it can tend to {law}."


def _products(generator: Wrapper) -> Iterator[str]:
    if generator.identity is not None:
        values = " and ".join(
            f"`{new.parameter.name}` = {new.identity:g}" for new in generator.adds
        )
        yield f"With {values} it is the base."
    for base, (result, values) in FACTS.get(generator.name, {}).get("gives", {}).items():
        spelling = generator.spelling(base)
        pairs = zip(cs.family(result).names, values.split(", "), strict=True)
        mapping = ", ".join(f"`{name}={value}`" for name, value in pairs)
        repeats = len(cs.family(result).names) < len(cs.family(spelling).names)
        verb = "is **not identified**: it is" if repeats else "is"
        yield f"`{spelling}` {verb} the {_link(result)} family with {mapping}."


def _prior(parameter: Parameter) -> str:
    name, domain = parameter.name, parameter.domain
    if parameter.role == "threshold":
        return f'pm.Uniform("{name}", 0, sample.time.min())'
    if all(domain.bounded):
        return f'pm.Uniform("{name}", {domain.low:g}, {domain.high:g})'
    return f'pm.Gamma("{name}", 2, 2)' if domain == POSITIVE else f'pm.Normal("{name}", 0, 1)'


def pymc_example(family: cs.Family) -> str:
    """Return the code of a PyMC model of a simulated test."""
    truth = ", ".join(f"{k}={v:g}" for k, v in examples(family)[-1].law.params.items())
    priors = "".join(f"    {p.name} = {_prior(p)}\n" for p in family.parameters)
    return (
        f'import pymc as pm\n\nimport censura as cs\n\nfamily = cs.family("{family.name}")\n'
        f'sample = family.at({truth}).simulate("(0*29,10)", seed=1)\n\n'
        f"with pm.Model() as model:\n{priors}"
        f'    family("life", {", ".join(family.names)}, observed=sample)\n'
    )


def _elsewhere(name: str) -> Iterator[str]:
    facts, packages = FACTS.get(name, {}), {"scipy": "SciPy", "pymc": "PyMC", "r": "R"}
    same = "The same law, on the Weibull" if name in cs.generators() else "The same law"
    rows = [
        f"| {title} | {f'`{facts[key]}`' if key in facts else 'none that we know of'} |"
        for key, title in packages.items()
    ]
    yield "\n".join([f"| Package | {same} |", "|---|---|", *rows])
    if "remark" in facts:
        yield facts["remark"]


def page(entry: cs.Family | Wrapper) -> str:
    """Return the page of a family or a generator."""
    name, family = entry.name, shown(entry.name)
    if isinstance(entry, Wrapper):
        added = ", ".join(_range(new.parameter) for new in entry.adds) or "no parameter"
        opening = (
            f"It makes a family from any base, as in `{entry.spelling(BASE)}`, and adds {added}."
        )
        hazards = " ".join(
            f"On the {title}, the hazard can be: **{', '.join(shapes_of(entry.spelling(base)))}**."
            for base, title in ((BASE, "Weibull"), (SIMPLEST, "exponential"))
        )
        title, relatives = f"{name} (generator)", [*_products(entry)]
    else:
        start = next((f"`{p.name}`" for p in entry.parameters if p.role == "threshold"), "0")
        opening = (
            f"Its parameters are {', '.join(map(_range, entry.parameters))}, and its lifetimes lie "
            f"in ({start}, {entry.support[1]:g}).".replace("inf)", "∞)")
        )
        if entry.aliases:
            opening += f" It is also spelt {', '.join(f'`{alias}`' for alias in entry.aliases)}."
        hazards = f"The hazard can be: **{', '.join(shapes_of(entry))}**."
        title, relatives = name, [*_relatives(entry)]
    parts = [
        f"# {title}",
        opening,
        f"![Densities and hazards of {family.name}]({name}.png)",
        f'{hazards} `cs.plots.shapes("{family.name}")` draws this figure.',
        "## Formulas",
        *_formulas(name, entry.formula),
        *(["## Special cases", "\n".join(f"- {line}" for line in relatives)] if relatives else []),
        "## In a PyMC model",
        f"```python\n{pymc_example(family)}```",
        "## In other packages",
        *_elsewhere(name),
        "## Source",
        source_of(entry),
    ]
    return "\n\n".join(parts) + "\n"


def _draw(name: str, folder: Path) -> None:
    """Save the figure, and its panel of hazards as the thumbnail."""
    hazards = cs.plots.shapes(shown(name))[1]
    (figure := hazards.figure).set_dpi(110)
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())
    left, bottom, right, top = hazards.bbox.padded(3).extents.astype(int)
    plt.imsave(folder / f"{name}.png", pixels)
    plt.imsave(folder / f"{name}-hazards.png", pixels[::-1][bottom:top, left:right][::-1].copy())
    plt.close(figure)


def _cards(title: str, names: list[str]) -> str:
    cards = [
        f"- [![The hazards of {name}](gallery/{name}-hazards.png)](gallery/{name}.md)"
        f"[{name}](gallery/{name}.md)\\\n  {', '.join(shapes_of(shown(name)))}"
        for name in names
    ]
    pages = [f"gallery/{name}" for name in names]
    lines = ["```{container} gallery", *cards, "```", "", "```{toctree}", ":hidden:", *pages, "```"]
    return "\n".join([f"## {title}\n", *lines])


def write(docs: Path) -> None:
    """Add the gallery to a copy of the manual, and link each name in families.md to its page."""
    plt.switch_backend("agg")
    (folder := docs / "families" / "gallery").mkdir()
    for entry in (*map(cs.family, cs.families()), *generators.GENERATORS):
        (folder / f"{entry.name}.md").write_text(page(entry), "utf-8")
        _draw(entry.name, folder)
    with folder.with_suffix(".md").open("a", encoding="utf-8") as index:
        index.write(f"\n{_cards('Families', sorted(cs.families()))}\n")
        index.write(f"\n{_cards('Generators on the Weibull', cs.generators())}\n")

    def linked(match: re.Match[str]) -> str:
        known = (folder / f"{match[1]}.md").exists()
        return f"[{match[0]}](families/gallery/{match[1]}.md)" if known else match[0]

    lines = (docs / "families.md").read_text("utf-8").splitlines(keepends=True)
    lines = [re.sub(r"`([\w-]+)`", linked, line) if line[0] == "|" else line for line in lines]
    (docs / "families.md").write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    stored = DOCS / "families.md"
    stored.write_text(_STORED_TABLE.sub(shape_table(), stored.read_text("utf-8")), "utf-8")
