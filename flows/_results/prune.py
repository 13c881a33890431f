"""Pruning the warehouse, compacting it, and saying how much space that returned."""

import datetime as dt
from pathlib import Path

from flows._runtime.text_table import text_table
from schemas.errors import WarehouseError
from schemas.wording import counted
from warehouse.storage.connection import compact, reading, require_warehouse, writing
from warehouse.storage.pruning import Pruning, delete_planned, plan_pruning
from warehouse.storage.spare import disk_use


def prune_warehouse(
    path: Path, *, superseded: bool, scenarios_before: dt.date | None, dry_run: bool
) -> str:
    """Delete what is asked for, compact the file, and return an account of both."""
    require_warehouse(path)
    size, on_disk = path.stat().st_size, disk_use(path)
    with (reading if dry_run else writing)(path) as connection:
        plan = plan_pruning(connection, superseded=superseded, scenarios_before=scenarios_before)
        if not dry_run:
            delete_planned(connection, plan)
    account = _account(plan, "Would remove" if dry_run else "Removed")
    if not (superseded or scenarios_before):
        account += " To remove some, give --superseded or --scenarios-before."
    if dry_run:
        return f"{account}\nOn disk: {megabytes(on_disk)}. This was a dry run; nothing has changed."
    try:
        compact(path)
    except WarehouseError as error:
        raise WarehouseError(
            f"The rows are removed, but their space is not returned yet; run `prune` again. {error}"
        ) from error
    return (
        f"{account}\nThe warehouse went from {megabytes(size)} to {megabytes(path.stat().st_size)}."
        f"\nWith its spare copy it took {megabytes(on_disk)}, and now {megabytes(disk_use(path))}."
    )


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.1f} MB"


def _account(plan: Pruning, verb: str) -> str:
    if not plan.tables:
        return f"{verb} no rows."
    rows = [[table.name, f"{table.rows:,}", megabytes(table.size)] for table in plan.tables]
    lines = [f"{verb}:", text_table(["table", "rows", "about"], rows, right={1, 2}), ""]
    if plan.removed_runs:
        lines.append(f"{verb} {counted(plan.removed_runs, 'superseded run')} entirely.")
    if plan.trimmed_runs:
        lines.append(
            f"{verb} the scenarios of {counted(plan.trimmed_runs, 'superseded run')} whose offers "
            "stay, for settlement or as an asset's first run."
        )
    return "\n".join(lines)
