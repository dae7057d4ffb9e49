"""From a table to its sample, with the account of how it was read."""

from typing import NamedTuple

import numpy as np

from censura.models.data.sample import Sample
from censura.reading.building import build_sample
from censura.reading.choices import Roles
from censura.reading.covariates import read_cause, read_covariate
from censura.reading.observed import Observed, observe
from censura.reading.options import ROLES, Options
from censura.reading.roles import assign_roles
from censura.reading.second_thoughts import reconsider
from censura.reading.subset import chosen_rows
from censura.reading.table import Table
from censura.reading.two_times import are_lists, stacked
from censura.reading.values import decimal_mark
from censura.reading.vocabulary import STRESS
from censura.reading.witnesses import hear_witnesses
from censura.reading.words import says


class Reading(NamedTuple):
    """A sample, the phrases that say how its table was understood, and the doubts about that."""

    sample: Sample
    notes: list[str]
    doubts: list[str]


def make_sample(table: Table, options: Options) -> Reading:
    """Return the table's sample."""
    casting = assign_roles(table.columns, options)
    roles, unexplained, notes = casting.roles, casting.unexplained, []
    covariates = casting.covariates
    numbers = [c for role, c in roles.items() if role != "cause" and c.rough.size]
    mark = decimal_mark(numbers, table.separator, options)
    lists = "survivor_time" in roles and are_lists(casting)
    if options.where:
        rows, note = chosen_rows(casting)
        roles = {role: column.take(rows) for role, column in roles.items()}
        covariates = {name: column.take(rows) for name, column in covariates.items()}
        unexplained = [column.take(rows) for column in unexplained]
        notes.append(note)
    if lists:
        roles, unexplained = stacked(roles), []
        notes.append("two lists side by side")
    seen = observe(roles, mark, options)
    for name, column in covariates.items():
        seen.covariates[name] = read_covariate(column, table.separator, mark, options)
    if cause := roles.get("cause"):
        seen.cause = read_cause(cause, seen.units.failures > 0)
    said = _said(roles, seen)
    if covariates:
        said += f", covariates = {' and '.join(map(str, covariates.values()))}"
    sample, note = build_sample(seen, roles, said, options)
    hear_witnesses(casting, unexplained, seen)
    reconsider(casting, roles, seen)
    notes = [said, *notes, seen.note, note]
    if empty := int(np.sum(seen.units.failures + seen.units.leaving == 0)):
        notes.append(f"{empty} row{'s' * (empty > 1)} of 0 units")
    if mark == ",":
        notes.append("decimal comma")
    if unused := [column for column in casting.unused if column not in casting.selecting]:
        more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
        notes.append(f"not used: {', '.join(map(str, unused[:8]))}{more}")
    notes += [
        f"the {len(column.distinct)} levels of {column} are pooled"
        for column in unexplained
        if says(column.name, STRESS) and column.repetitive and len(column.distinct) > 1
    ]
    return Reading(sample, [*filter(None, notes), *table.notes], table.doubts + casting.doubts)


def _said(roles: Roles, seen: Observed) -> str:
    senses = seen.units.senses
    return ", ".join(
        f"{role} = {roles[role]}" + (f" ({senses[role]})" if role in senses else "")
        for role in ROLES
        if role in roles
    )
