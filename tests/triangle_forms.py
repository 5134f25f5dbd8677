"""One paid and one incurred triangle, written in the many forms that actuaries type."""

import openpyxl
import pandas as pd

from claim_forms import save_grid
from runoff.periods import first_day, last_day

SIZE = 5
PAID = [[(10 + i) * share for share in (40, 72, 88, 96, 99)[: SIZE - i]] for i in range(SIZE)]
INCURRED = [[(10 + i) * share + i for share in (80, 98, 103, 101, 100)[: SIZE - i]] for i in range(SIZE)]
# Months in an origin, the first origin's first month, and ways to write the origin that starts in month m.
CALENDARS = [
    (12, 1997 * 12, [lambda m: m // 12, lambda m: f"{m // 12 % 100:02}", lambda m: f"AY {m // 12}"]),
    (
        12,
        2019 * 12 + 6,
        [
            lambda m: f"7/1/{m // 12 % 100}-{m // 12 % 100 + 1}",
            lambda m: f"{first_day(m)} to {last_day(m + 11)}",
        ],
    ),
    (6, 2022 * 12, [lambda m: f"{m // 12}H{m % 12 // 6 + 1}", lambda m: f"{m // 12}.{m % 12 // 6 + 1}"]),
    (
        3,
        2023 * 12 + 3,
        [
            lambda m: f"Q{m % 12 // 3 + 1} {m // 12}",
            lambda m: f"{m // 12}.{m % 12 // 3 + 1}",
            lambda m: f"{last_day(m + 2):%Y%m}",
        ],
    ),
]


def write(rng, folder):
    """The path, the settings that it needs, and the cells: origin, valuation date, paid and incurred."""
    months, first, styles = rng.choice(CALENDARS)
    style = rng.choice([*styles, first_day, lambda m: last_day(m + months - 1)])
    starts = [first + i * months for i in range(SIZE)]
    cells = [
        (first_day(start), last_day(start + (j + 1) * months - 1), PAID[i][j], INCURRED[i][j])
        for i, start in enumerate(starts)
        for j in range(SIZE - i)
    ]
    padding, tables = rng.choice(["blank", "blank", "zero", "carried"]), {}
    for measure, rows in (("Paid", PAID), ("Incurred", INCURRED)):
        timing = rng.choice(["", "Cumulative ", "Incremental "])
        if timing == "Incremental " or (not timing and rng.random() < 0.2):
            rows = [[now - before for before, now in zip([0, *row], row, strict=False)] for row in rows]
            fill = [0 if padding != "blank" else None] * SIZE
        else:
            fill = [{"blank": None, "zero": 0, "carried": row[-1]}[padding] for row in rows]
        tables[timing + measure] = [row + [fill[i]] * i for i, row in enumerate(rows)]
    ages = rng.choice([range(SIZE), range(1, SIZE + 1), range(months, months * SIZE + 1, months)])
    origins, suffix = [style(start) for start in starts], rng.choice(["csv", "xlsx"])
    layout = rng.choice(["stacked", "beside", "sheets", "column", "long", "long column"])
    if layout == "sheets":
        book = openpyxl.Workbook()
        for name, rows in tables.items():
            sheet = book.create_sheet(name)
            for row in _block(rows, origins, ages, rng):
                sheet.append(row)
        book.save(folder / "book.xlsx")
        return folder / "book.xlsx", {"sheet": "*"}, cells
    if layout.startswith("long"):
        dated = rng.choice([None, first_day, lambda m: last_day(m + months - 1)])
        grid = _long(
            tables, origins, lambda i, j: dated(starts[i] + j * months) if dated else ages[j], layout
        )
    else:
        grid = _wide(tables, origins, ages, layout, rng)
    return save_grid(grid, folder / f"book.{suffix}", rng), {}, cells


def _block(rows, origins, ages, rng):
    below = [[], ["Selected LDF", 1.8, 1.22, 1.09, 1.03], ["Total", *pd.DataFrame(rows).sum()]]
    body = [[origin, *row] for origin, row in zip(origins, rows, strict=True)]
    return [["Accident Period", *ages], *body, *below[: rng.randint(0, 3)]]


def _wide(tables, origins, ages, layout, rng):
    if layout == "column":
        body = [
            [name, origin, *row]
            for name, rows in tables.items()
            for origin, row in zip(origins, rows, strict=True)
        ]
        return [[rng.choice(["Measure", "Basis"]), "Origin", *ages], *body]
    blocks = [[[f"{name} losses"], *_block(rows, origins, ages, rng)] for name, rows in tables.items()]
    if layout == "stacked":
        return [["Example Insurance"], [], *blocks[0], [], *blocks[1]]
    left, right = (
        [row + [None] * (SIZE + 2 - len(row)) for row in block + [[]] * 3][: SIZE + 5] for block in blocks
    )
    return [one + other for one, other in zip(left, right, strict=True)]


def _long(tables, origins, across, layout):
    paid = next(iter(tables.values()))
    places = [(i, j) for i in range(SIZE) for j in range(SIZE) if paid[i][j] is not None]
    if layout == "long":
        body = [[origins[i], across(i, j), *(rows[i][j] for rows in tables.values())] for i, j in places]
        return [["Origin", "Development", *tables], *body]
    body = [[origins[i], across(i, j), name, rows[i][j]] for name, rows in tables.items() for i, j in places]
    return [["Origin", "Development", "Measure", "Value"], *body]
