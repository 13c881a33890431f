"""Rules for ingesting a stored file again."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from schemas.inputs import ReadOptions
from tasks.ingest.options import flag_of
from warehouse.inputs.source_files import StoredFile


@dataclass(frozen=True)
class Request:
    """Read the file with `options`, in place of the reading that it `corrects`, if any."""

    options: ReadOptions
    corrects: StoredFile | None = None


def requests_for(
    name: str, given: ReadOptions, held: list[StoredFile], can_read: Callable[[ReadOptions], bool]
) -> list[Request]:
    """The readings that the `given` options ask for, beside those `held` of the same content.

    Options that are not repeated keep their earlier values, and nodes add up, so that ingesting
    a whole folder again undoes nothing.
    """
    meant = [file for file in held if _is_meant(file, name, given)]
    if len(meant) > 1:
        meant = [file for file in meant if not _has_another_target(file.options, given)]
    elif meant and _has_another_target(earlier := meant[0].options, given):
        # A file that gives values without the earlier choice of column is now read for those.
        unchosen = replace(_merged(earlier, given), column=None, where=(), sum=False)
        probe = unchosen if given.series else given
        if any(_choice(earlier)) and not any(_choice(given)) and can_read(probe):
            meant = []
    return [Request(_merged(file.options, given), file) for file in meant] or [Request(given)]


def flags(options: ReadOptions) -> str:
    """The options as the user typed them."""
    typed = [
        flag_of(name) + f" {value}" * (value is not True)
        for name, values in options.given().items()
        for value in (values if isinstance(values, tuple) else [values])
    ]
    return " ".join(typed) or "no options"


def _choice(options: ReadOptions) -> tuple[object, ...]:
    """The options that together say which of a table's values are read."""
    return options.column, options.where, options.sum


def _is_meant(file: StoredFile, name: str, given: ReadOptions) -> bool:
    """Another choice, sheet or list is another reading, as is a copy under another series."""
    return (
        (not any(_choice(given)) or _choice(given) == _choice(file.options))
        and given.sheet in (None, file.options.sheet)
        and given.records in (None, file.options.records)
        and (file.source.name == name or given.series in (None, file.options.series))
    )


def _has_another_target(earlier: ReadOptions, given: ReadOptions) -> bool:
    """Whether `given` asks for another series, or for prices where a chosen series was read."""
    if given.series or not any(_choice(earlier)):
        return given.series not in (None, earlier.series)
    wants_prices = given.market or given.nodes or given.stage
    return bool(wants_prices and (earlier.series or given.stage not in (None, earlier.stage)))


def _merged(earlier: ReadOptions, given: ReadOptions) -> ReadOptions:
    # No nodes means all of them.
    nodes = {*earlier.nodes, *given.nodes} if earlier.nodes and given.nodes else ()
    return replace(replace(earlier, **given.given()), nodes=tuple(sorted(nodes)))
