"""A Nevada chart of warranty returns: months of shipment down the side, and of return across.

A unit that is shipped in month s and returned in month r fails at age r - s. The units that have
not come back survive to the chart's last month.
"""

import numpy as np

from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.reading.building.covariates import read_covariate
from censura.reading.building.subset import selected_rows
from censura.reading.building.values import decimal_mark, read_counts
from censura.reading.column import first_few
from censura.reading.dates import period
from censura.reading.headers import says
from censura.reading.roles.assignment import Assignment
from censura.reading.vocabulary import COUNT, NUMBER

_SHIPPED = {"shipped", "shipments", "sold", "sales", "delivered", "produced"} | COUNT | NUMBER


def read_nevada(table: Assignment, separator: str) -> tuple[Sample, list[str]]:
    """Return the chart's sample, and the phrases that say how it was understood."""
    options, (select, selection) = table.options, selected_rows(table)
    if set(table.roles) - {"time", "count"} or options.planned:
        raise InputError("a Nevada chart has only months of shipment (time), and counts (count)")
    months = [column for column in table.unexplained if period(column.name) >= 0]
    months.sort(key=lambda column: period(column.name))
    others = [column for column in table.unexplained if column not in months]
    counted = [c for c in others if c.whole and says(c.name, _SHIPPED)] or others[1:2]
    count = table.roles.get("count") or next(iter(counted[-1:]), None)
    time = table.roles.get("time") or next((c for c in others if c is not count), None)
    if not (months and count and time):
        raise InputError(
            "it needs columns for the month shipped, the number, and each month's returns"
        )
    mark = decimal_mark([count, *months], separator, options)
    table.roles |= {"time": time, "count": count} | {str(c.number): c for c in months}
    time, count, *months = map(select, (time, count, *months))
    shipped, returned = time.each(period), np.array([period(c.name) for c in months])
    if np.any(np.diff(returned) != 1):
        raise InputError(f"the months of return must follow one another: {first_few(months, 24)}")
    if not months[-1].distinct:
        ignore = table.spell(ignore=months[-1])
        raise InputError(f"{months[-1]} is empty; write 0 if nothing came back, or say {ignore}")
    covered = (returned[0] - 1 <= shipped) & (shipped <= returned[-1])
    rule = f"it must be at most a month before {months[0]}, and not after {months[-1]}"
    time.require("month", covered, rule)
    ages = np.append(returned, returned[-1])[:, None] - shipped
    returns = [read_counts(column, "number returned", mark, True) for column in months]
    for column, age, number in zip(months, ages, returns, strict=False):
        rule = "a return must come after the month of shipment, since a lifetime is positive"
        column.require("number returned", (age > 0) | (number == 0), rule)
    survivors = read_counts(count, "number shipped", mark, False) - sum(returns)
    count.require("number shipped", survivors >= 0, "more than that were returned")
    units = np.array([*returns, survivors])
    month, row = np.nonzero(units)
    columns = {name: select(column).take(row) for name, column in table.covariates.items()}
    kept = {name: read_covariate(name, c, separator, mark, table) for name, c in columns.items()}
    sample = Sample.right_censored(
        ages[month, row], month < len(months), units[month, row], covariates=kept or None
    )
    chart = f"a Nevada chart of returns in {months[0]} to {months[-1]}, aged from shipment"
    return sample, [f"time = {time}, count = {count}", chart, selection]
