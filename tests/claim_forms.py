"""One made-up book of claims, written in the many forms that insurers export."""

import datetime as dt
import random
import zipfile

import openpyxl
import pandas as pd

from runoff.periods import first_day, last_day

COSTS = ("Indemnity", "Medical", "Expense")
FIRST = 2021 * 12


def make_book(seed=1, claims=24):
    """A row for each claimant and quarter end, with what it has paid and recovered to date."""
    rng, rows = random.Random(seed), []
    for claim in range(claims):
        report = FIRST + claim * 30 // claims
        quarters = range(report - report % 3 + 2, FIRST + 33, 3)
        for claimant in range(1, rng.choice([1, 1, 2]) + 1):
            life, paid, recovered = rng.randint(1, 6), [0, 0, 0], 0
            for age, month in enumerate(quarters):
                if age <= life:
                    paid = [p + rng.choice([0, 1, 1]) * rng.randint(100, 300000) / 100 for p in paid]
                    recovered += (age == life and claim % 3 == 0) * round(sum(paid) / 5, 2)
                reserves = [(age < life) * rng.randint(10000, 900000) / 100 for _ in COSTS]
                dates = first_day(report - claim % 2), first_day(report).replace(day=14), last_day(month)
                rows.append([f"C{claim:03}", claimant, ["Motor", "Home"][claim % 2], *dates, age < life])
                rows[-1] += [*paid, recovered, *reserves]
    names = ["claim", "claimant", "line", "accident", "report", "date", "open"]
    return pd.DataFrame(
        rows, columns=[*names, *(f"paid {c}" for c in COSTS), "back", *(f"held {c}" for c in COSTS)]
    )


def by_claim(book):
    keys = ["claim", "line", "accident", "report", "date"]
    return book.groupby(keys, as_index=False).sum().assign(open=lambda rows: rows.open > 0, claimant=1)


def plain(book):
    rows = by_claim(book)
    return pd.DataFrame(
        {
            "claim_id": rows.claim,
            "segment": rows.line,
            "accident_date": rows.accident,
            "report_date": rows.report,
            "valuation_date": rows.date,
            "status": rows.open.map({True: "O", False: "C"}),
            "paid_to_date": (rows.filter(like="paid").sum(axis=1) - rows.back).round(2),
            "case_reserve": rows.filter(like="held").sum(axis=1).round(2),
        }
    )


def write(book, rng, folder):
    """The path of the book in some form."""
    has_claimants = rng.random() < 0.3
    rows = (book if has_claimants else by_claim(book)).sort_values(["date", "claim"], ignore_index=True)
    is_ledger = rng.random() < 0.4
    table = _keys(rows, rng, is_ledger, has_claimants)
    if is_ledger:
        table = rng.choice([_ledger, _ledger, _typed_ledger])(table, rows, rng)
    else:
        table = pd.concat([table, _history_money(rows, rng)], axis=1)
    return _saved(table.round(2), rng, folder, is_ledger)


def _keys(rows, rng, is_ledger, has_claimants):
    dated = ["Transaction Date", "Posting Date"] if is_ledger else ["Valuation Date", "Evaluation Date"]
    table = pd.DataFrame(
        {
            rng.choice(["Claim Number", "Claim Ref"]): rows.claim,
            "Line of Business": rows.line,
            rng.choice(["Date of Loss", "Accident Date"]): rows.accident,
            rng.choice(["Date Reported", "Date First Notified"]): rows.report,
            rng.choice(dated): rows.date,
        }
    )
    if has_claimants:
        table[rng.choice(["Claimant No", "Coverage"])] = rows.claimant
    status = rng.choice(["then", "today", "date", "none"]) if is_ledger else "then"
    claimant_keys = [rows.claim, rows.claimant]
    if status in ("then", "today"):
        is_open = rows.open if status == "then" else rows.open.groupby(claimant_keys).transform("last")
        table["Status"] = is_open.map({True: "Open", False: "Closed"})
    if status == "date":
        never = rng.choice([dt.date(1900, 1, 1), dt.date(9999, 12, 31), None])
        closed = rows.date.where(~rows.open).groupby(claimant_keys).transform("first")
        table["Date Closed"] = closed.astype(object).where(closed.notna(), never)
    if rng.random() < 0.3:
        table["Currency"] = "GBP"
    return table


def _moves(rows, amounts):
    return amounts - amounts.groupby([rows.claim, rows.claimant]).shift(fill_value=0)


def _split(name, parts, rng, total):
    """A total, its parts, or both."""
    form, pattern = rng.choice(["total", "parts", "both"]), rng.choice(["{0} {1}", "{1} {0}", "{0} - {1}"])
    columns = {
        pattern.format(name, cost): parts.iloc[:, at] for at, cost in enumerate(COSTS) if form != "total"
    }
    return columns | ({total: parts.sum(axis=1)} if form != "parts" else {})


def _history_money(rows, rng):
    paid, held, back = rows.filter(like="paid").copy(), rows.filter(like="held"), rows.back
    net, columns = paid.sum(axis=1) - back, {}
    if rng.random() < 0.6:
        columns[rng.choice(["Recoveries", "Subrogation Recovered"])] = back * rng.choice([1, -1])
    else:
        paid.iloc[:, 0] -= back
    timing = rng.choice(["to date", "to date", "bordereau", "movement"])
    if timing == "to date":
        columns |= _split("Paid", paid, rng, rng.choice(["Total Paid", "Paid to Date"]))
    else:
        columns |= _split("Paid This Month", _moves(rows, paid), rng, "Total Paid This Month")
    if timing == "bordereau":
        columns |= _split("Previously Paid", paid - _moves(rows, paid), rng, "Total Previously Paid")
    shown = rng.choice(["reserve", "incurred", "both", "both"])
    if shown != "incurred":
        columns |= _split(
            rng.choice(["Reserve", "Outstanding"]), held, rng, rng.choice(["Total Reserves", "O/S"])
        )
    if shown != "reserve":
        name, to_date = rng.choice([("Total Incurred", net), ("Gross Incurred", paid.sum(axis=1))])
        columns[name] = to_date + held.sum(axis=1)
    return pd.DataFrame(columns)


def _ledger(table, rows, rng):
    paid, held = _moves(rows, rows.filter(like="paid")), rows.filter(like="held")
    moved = paid.any(axis=1) | _moves(rows, held).any(axis=1)
    columns = {}
    if rng.random() < 0.5:
        columns["Recovery"] = _moves(rows, rows.back)
    else:
        paid.iloc[:, 0] -= _moves(rows, rows.back)
    columns |= _split("Payment", paid, rng, rng.choice(["Payment Amount", "Paid", "Total Payment"]))
    incurred = rows.filter(like="paid").sum(axis=1) - rows.back + held.sum(axis=1)
    reserve = rng.choice(["change", "unnamed change", "balance", "incurred"])
    if reserve == "balance":
        columns |= _split("Outstanding", held, rng, "Outstanding Reserve")
    elif reserve != "incurred":
        name = "Reserve Change" if reserve == "change" else "Reserve"
        columns |= _split(name, _moves(rows, held), rng, name)
    if reserve == "incurred" or rng.random() < 0.3:
        columns[rng.choice(["Incurred", "Total Incurred"])] = rng.choice([incurred, _moves(rows, incurred)])
    table = pd.concat([table, pd.DataFrame(columns)], axis=1)[moved]
    return table[:: rng.choice([1, -1])]


def _typed_ledger(table, rows, rng):
    paid, held = _moves(rows, rows.filter(like="paid")), rows.filter(like="held").sum(axis=1)
    lines = {f"{cost} Payment": paid.iloc[:, at] for at, cost in enumerate(COSTS)}
    lines["Recovery"] = _moves(rows, rows.back) * rng.choice([1, -1])
    meaning = rng.choice(["change", "incurred", "balance"])
    change = _moves(rows, held)
    lines["Reserve"] = {"change": change, "incurred": change + paid.sum(axis=1), "balance": held}[meaning]
    parts = [
        table.assign(**{"Transaction Type": kind, "Amount": amounts})[
            (change if meaning == "balance" and kind == "Reserve" else amounts).round(2) != 0
        ]
        for kind, amounts in lines.items()
    ]
    table = pd.concat(parts).sort_index(kind="stable").round(2)
    signs, way = rng.choice(["plain", "column", "suffix"]), rng.choice([1, -1])
    side = (way * table.Amount > 0).map({True: "DR", False: "CR"})
    if signs == "column":
        return table.assign(**{"Amount": table.Amount.abs(), "DR/CR": side})
    return (
        table.assign(Amount=table.Amount.abs().map("{:,.2f} ".format) + side) if signs == "suffix" else table
    )


def _saved(table, rng, folder, is_ledger):
    kind = rng.choice(["csv", "csv", "xlsx", "parquet", "zip"] + ["runs"] * 2 * (not is_ledger))
    if kind == "parquet":
        table.to_parquet(folder / "book.parquet", index=False)
        return folder / "book.parquet"
    if kind != "runs":
        path = save_grid(
            _laid_out(table, rng, []), folder / f"book.{'xlsx' if kind == 'xlsx' else 'csv'}", rng
        )
        if kind == "zip":
            with zipfile.ZipFile(folder / "book.zip", "w", zipfile.ZIP_DEFLATED) as archive:
                archive.write(path, "extract/book.csv")
        return folder / "book.zip" if kind == "zip" else path
    column, seed, suffix = table.columns[4], rng.random(), rng.choice(["csv", "xlsx"])
    style = rng.choice(["%Y-%m-%d", "%m-%d-%Y", "%d.%m.%Y", "%b %Y", "%Y%m", "%d %B %Y"])
    in_title = rng.random() < 0.5
    for date, rows in table.groupby(column):
        printed = date + dt.timedelta(days=9)
        titles = [["Loss run"], [f"Printed {printed}"], [f"Valued as of {date:{style}}"]] if in_title else []
        name = f"losses {printed:%Y%m%d}" if in_title else f"losses {date:{style}} run {printed:%Y%m%d}"
        grid = _laid_out(rows.drop(columns=column), random.Random(seed), titles)
        save_grid(grid, folder / f"{name}.{suffix}", random.Random(seed))
    return folder


def _laid_out(table, rng, titles):
    header = [list(table.columns)]
    if rng.random() < 0.3:
        header = [
            list(names) for names in zip(*(name.partition(" ")[::2] for name in table.columns), strict=True)
        ]
    grid, body = [*titles, *header], table.astype(object).where(table.notna(), None)
    layout = rng.choice(["plain", "pages", "groups"])
    if layout == "groups":
        for line, rows in body.groupby("Line of Business"):
            totals = [round(rows[c].sum(), 2) if table[c].dtype == float else None for c in table.columns[1:]]
            grid += [[f"Line of Business: {line}"], *rows.to_numpy().tolist(), [f"{line} Total", *totals]]
        return grid
    for number, row in enumerate(body.to_numpy().tolist(), 1):
        grid += [
            row,
            *([[f"Page {number // 40}"], *titles, *header] * (layout == "pages" and number % 40 == 0)),
        ]
    return grid


def save_grid(grid, path, rng):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in grid:
            book.active.append(row)
        book.save(path)
        return path
    separator, style = rng.choice(",\t;"), rng.choice(["%Y-%m-%d", "%d-%b-%Y"])
    cells = [[f"{cell:{style}}" if isinstance(cell, dt.date) else cell for cell in row] for row in grid]
    cells = [row + [None] * (max(map(len, cells)) - len(row)) for row in cells]
    pd.DataFrame(cells, dtype=object).to_csv(path, sep=separator, header=False, index=False)
    return path
