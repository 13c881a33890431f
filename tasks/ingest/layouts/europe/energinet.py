"""Replies of Energinet's Energi Data Service: Danish prices, and wind and solar forecasts."""

from collections.abc import Iterator
from functools import partial

from schemas.inputs import Kind, Rule
from tasks.ingest.layouts.europe.prices import by_label, by_place
from tasks.ingest.layouts.layout import POINT_FORECAST, Draft, Layout, draft, on_grid
from tasks.ingest.tables.chunks import read_whole
from tasks.ingest.tables.clock import from_utc_column
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import Times
from tasks.ingest.tables.table import Table

# A data set's column of times tells the length of its intervals.
_MINUTES = {"TimeUTC": 15, "HourUTC": 60, "Minutes5UTC": 5}
# Imbalance comes first, because its data set repeats the spot price.
_STAGES = {"ImbalancePrice": "rt", "DayAheadPrice": "da", "SpotPrice": "da"}
_CURRENCIES = ("EUR", "DKK")
_PRICES = tuple(name + code for name in _STAGES for code in _CURRENCIES)


def _is_reply(values: tuple[str, ...], header: Header) -> bool:
    """The service's stamps have a T. The site's exports have none, and are read as own tables."""
    time = header.find(*_MINUTES)
    if time is None or not header.has("PriceArea") or header.find(*values) is None:
        return False
    return all("T" in stamp for stamp in header.sample(time))


def _read_prices(table: Table) -> Iterator[Draft]:
    header, time, area = table.header, table.column(*_MINUTES), table.column("PriceArea")
    name = next(name[:-3] for name in _PRICES if header.has(name))
    columns = {code: table.column(name + code) for code in _CURRENCIES if header.has(name + code)}
    rows = read_whole(table, time, area, *columns.values())
    for place, part in by_place(rows, area) if rows else ():
        own = place.market.currency_code
        currency = own if own in columns else next(iter(columns))
        # The newest imbalance rows are there before their prices are.
        prices = part.numbers(columns[currency], required=False)
        prices = place.in_own_currency(table, prices, currency)
        yield place.draft(part, _STAGES[name], *_intervals(part, time), prices)


def _read_forecasts(table: Table) -> Iterator[Draft]:
    """Only the day-ahead issue is read. A row's `TimestampUTC` dates its last update, not that."""
    time = table.column(*_MINUTES)
    area, plant, value = map(table.column, ("PriceArea", "ForecastType", "ForecastDayAhead"))
    rows = read_whole(table, time, area, plant, value)
    parts = {
        f"energinet:{zone}:{'_'.join(reversed(kind.lower().split()))}_forecast": part
        for zone, of_zone in (by_label(rows, area) if rows else ())
        for kind, part in by_label(of_zone, plant)
    }
    for name, part in parts.items():
        yield draft(
            part,
            Kind.FORECAST,
            Rule.ENERGINET_FORECAST,
            *_intervals(part, time),
            series=(len(parts) == 1 and table.options.series) or name,
            quantile=POINT_FORECAST,
            mw=part.numbers(value, required=False),
        )


def _intervals(rows: Rows, time: int) -> tuple[Times, int]:
    minutes = next(step for name, step in _MINUTES.items() if rows.table.header.has(name))
    return on_grid(rows, from_utc_column(rows.stamps(time)), minutes), minutes


LAYOUTS = (
    Layout("energinet_prices", partial(_is_reply, _PRICES), _read_prices),
    Layout("energinet_forecasts", partial(_is_reply, ("ForecastDayAhead",)), _read_forecasts),
)
