"""What it means to ingest a file whose content is already held."""

from dataclasses import asdict, dataclass, replace

from schemas.inputs import ReadOptions
from warehouse.source_files import StoredFile


@dataclass(frozen=True)
class Request:
    """Read the file with `options`, in place of the reading that it `corrects`, if any."""

    options: ReadOptions
    corrects: StoredFile | None = None


def requests_for(name: str, given: ReadOptions, held: list[StoredFile]) -> list[Request]:
    """The readings that the `given` options ask for, beside those `held` of the same content.

    Options that are not repeated keep their earlier values, and nodes add up, so that ingesting
    a whole folder again undoes nothing.
    """
    meant = [file for file in held if _is_meant(file, name, given)]
    if len(meant) > 1 and given.series:
        meant = [file for file in meant if file.options.series == given.series]
    return [Request(_merged(file.options, given), file) for file in meant] or [Request(given)]


def flags(options: ReadOptions) -> str:
    """The options as the user typed them."""
    given = asdict(replace(options, nodes=())).items()
    typed = [f"--{name.replace('_', '-')} {value}" for name, value in given if value]
    return " ".join(typed + [f"--node {node}" for node in options.nodes]) or "no options"


def _is_meant(file: StoredFile, name: str, given: ReadOptions) -> bool:
    """Another column or sheet is another reading, and so is a copy loaded as another series."""
    return (
        given.column in (None, file.options.column)
        and given.sheet in (None, file.options.sheet)
        and (file.source.name == name or given.series in (None, file.options.series))
    )


def _merged(earlier: ReadOptions, given: ReadOptions) -> ReadOptions:
    changes = {flag: value for flag, value in asdict(given).items() if value is not None}
    # No nodes means all of them.
    nodes = {*earlier.nodes, *given.nodes} if earlier.nodes and given.nodes else ()
    return replace(replace(earlier, **changes), nodes=tuple(sorted(nodes)))
