"""Which rows and which column of a table hold the series that is asked for."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, nearest_hint
from .layouts import Layout
from .names import bare, counted, key, listing, matches
from .numerals import read_number
from .request import NotHereError, Request
from .table import Table
from .time_columns import mostly, sample

#: Narrows a table's numeric columns to those that look like the wanted quantity.
Likely = Callable[[Table, list[int]], list[int]]


class Selection(NamedTuple):
    table: Table
    column: int
    node: str
    product: str


def select(
    table: Table, taken: set[int], layout: Layout, request: Request, likely: Likely
) -> Selection:
    """``taken`` are the columns that tell the time."""
    for name, value in (request.where or {}).items():
        table = _keep(table, [table.position(str(name))], value, "where")
    places = [i for name in layout.nodes for i in matches(name, table.columns) if i not in taken]
    places = [i for i in places if sample(table, i)]
    products = [i for name in layout.products for i in matches(name, table.columns)]
    node, column = request.node, request.column
    if places and node is not None:
        table, node = _keep(table, places, node, "node"), None
    if products and column is not None and not matches(column, table.columns):
        table, column = _keep(table, products, column, "column"), None
    table = _usual_rows(table, layout, request)
    for columns, what, argument in ((places, "nodes", "node"), (products, "prices", "column")):
        for i in columns:
            if len(values := pd.unique(table.text_at(i))) > 1:
                raise InputError(
                    f"{table.name} holds {len(values):,} {what} under {table.columns[i]!r}: "
                    f"{listing(sorted(values))}. Choose one with {argument}=."
                )
    free = [i for i in range(len(table.columns)) if i not in {*taken, *places, *products}]
    # Older ENTSO-E files name their node above an empty column.
    headings = [table.columns[i] for i in free if table.columns[i].upper().startswith("BZN|")]
    headings = [name for name in headings if not sample(table, table.position(name))]
    if node is not None and matches(node, headings, loosely=True):
        node = None
    chosen = _value_column(table, free, node, column, layout, request, likely)
    labels = [table.text_at(i)[0] for i in places] + headings
    if node is not None:
        labels = [bare(table.columns[chosen])]
    product = " ".join(table.text_at(i)[0] for i in products)
    return Selection(table, chosen, next(iter(labels), ""), product)


def _keep(table: Table, columns: list[int], wanted: object, argument: str) -> Table:
    """The rows that have the wanted value in one of the columns."""
    known: list[str] = []
    for loosely in (False, True):
        for column in columns:
            codes, values = pd.factorize(table.text_at(column))
            known += [] if loosely else sorted(values)
            # Loosely, DE-LU finds BZN|DE-LU; but WEST must not find HB_WEST and LZ_WEST.
            names = [value.split("|")[-1] if loosely else value for value in values]
            if found := matches(wanted, names):
                return table.take(np.flatnonzero(np.isin(codes, found)))
    raise NotHereError(
        f"{table.name} has no {str(wanted)!r} under {table.columns[columns[0]]!r}. {argument}= "
        f"may be {listing(known)}.{nearest_hint(wanted, known)}"
    )


def _usual_rows(table: Table, layout: Layout, request: Request) -> Table:
    for name, pattern in layout.usual_rows.items():
        if (column := table.find(name)) is None:
            continue
        codes, values = pd.factorize(table.text_at(column))
        usual = np.array([bool(re.fullmatch(pattern, key(value))) for value in values])
        if usual.any() and not usual.all():
            heading = table.columns[column]
            request.note(
                f"Skipped {counted((~usual[codes]).sum(), 'row')} whose {heading} is "
                f"{listing(values[~usual])}. where={{{heading!r}: ...}} reads them."
            )
            table = table.take(np.flatnonzero(usual[codes]))
    return table


def _value_column(
    table: Table,
    free: list[int],
    node: object,
    column: str | None,
    layout: Layout,
    request: Request,
    likely: Likely,
) -> int:
    """In a wide table the nodes are columns, so ``node=`` and ``column=`` both search names."""
    names = table.columns
    found = free
    for argument, wanted in (("column", column), ("node", node)):
        if wanted is not None:
            hits = matches(wanted, [names[i] for i in found], loosely=True)
            if not hits:
                shown = [names[i] for i in found]
                raise NotHereError(
                    f"{table.name} has no {str(wanted)!r} for {argument}= to choose. Its value "
                    f"columns are {listing(shown)}.{nearest_hint(wanted, map(bare, shown))}"
                )
            found = [found[hit] for hit in hits]
    if len(found) > 1:
        filled = {i: texts for i in found if (texts := sample(table, i))}
        usual = [i for i in filled if re.fullmatch(layout.price or "$^", key(names[i]))]
        numeric = [
            i for i, texts in filled.items() if mostly([*map(bool, map(read_number, texts))])
        ]
        found = usual or likely(table, numeric) or numeric
        others = [names[i] for i in numeric if i not in found]
        if len(found) == 1 and others and not usual:
            request.note(f"Read {names[found[0]]!r}, not {listing(others)}. column= changes that.")
    if len(found) > 1:
        raise InputError(
            f"{table.name} has several columns of values: {listing(names[i] for i in found)}. "
            "Choose one with column= (or node=, if the columns are places)."
        )
    if not found:
        raise NotHereError(f"{table.name} has no column of numbers among {listing(names)}.")
    return found[0]
