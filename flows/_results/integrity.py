"""What `status` says about sent offers that have changed since, and about SQL clients."""

import hashlib
import shlex
from contextlib import suppress
from pathlib import Path

from warehouse.runs.sendings import AlteredSending, altered_sendings
from warehouse.storage.clients import client_notes
from warehouse.storage.connection import Connection

_COLUMNS = ("farm", "delivery_date", "interval_start", "step", "price", "mw")


def integrity_section(connection: Connection, warehouse: Path) -> str:
    """A paragraph for each sending that fails its checksum, then the notes on SQL clients."""
    altered = [
        f"Warning: the stored rows of {each.asset} for {each.delivery_date} ({each.name}) differ "
        f"from those that were sent: their checksum does not match. {_remedy(each)}"
        for each in altered_sendings(connection)
    ]
    return "\n".join(altered + [f"Note: {note}" for note in client_notes(warehouse)])


def _remedy(sending: AlteredSending) -> str:
    if sending.kind != "farm":
        return (
            "Restore a backup of the warehouse. What was sent is in the column `written` of "
            f"`sending_history`, at sequence {sending.sequence}."
        )
    columns = ", ".join(f"sent ->> '{name}' as {name}" for name in _COLUMNS)
    rows = "select unnest(written::json[]) as sent from sending_history"
    rows += f" where sequence = {sending.sequence}"
    file, commands = "sent.csv", []
    if sending.file and _sha256(Path(sending.file)) == sending.file_sha256:
        file = shlex.quote(sending.file)
    else:
        commands.append(f'offerflow sql "select {columns} from ({rows})" --format csv > {file}')
    commands.append(f"offerflow import offers {file} --mark-sent --replace-sent")
    return "\n  ".join(["To restore them from the record of what was sent, run:", *commands])


def _sha256(file: Path) -> str | None:
    with suppress(OSError):
        return hashlib.sha256(file.read_bytes()).hexdigest()
    return None
