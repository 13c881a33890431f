"""Keeping the views' `available_at` in step with the publication rules of the settings."""

from collections.abc import Sequence

from schemas.settings import Settings
from schemas.settings.publication import Calendar, Publisher
from warehouse.storage.connection import Connection

_SeriesRule = tuple[int, str, str]


def rules_are_stored(connection: Connection, settings: Settings) -> bool:
    """Whether the views' `available_at` follows the settings. A run always uses the settings."""
    calendar, series_rules = _wanted(connection, settings)
    stored = connection.execute("FROM series_rules").fetchall()
    return not _changed(connection, calendar) and set(stored) == set(series_rules)


def store_rules(connection: Connection, settings: Settings) -> None:
    """Date the stored rows again if the rules have changed."""
    if not rules_are_stored(connection, settings):
        date_rows(connection, settings)


def date_rows(connection: Connection, settings: Settings) -> None:
    """Work the rules out for every hour that is held and not yet dated by them."""
    # Imported here, so that `offerflow sql` can compare rules without waiting for pandas.
    import pandas as pd

    from schemas.availability import published_at

    calendar, series_rules = _wanted(connection, settings)
    for rule in _changed(connection, calendar):
        connection.execute("DELETE FROM publication_rules WHERE rule = ?", [rule])
        connection.execute("DELETE FROM publication_times WHERE rule = ?", [rule])
    connection.execute("DELETE FROM series_rules")
    _insert(connection, "series_rules", series_rules)
    _insert(connection, "publication_rules", [_row(*entry) for entry in calendar.items()])
    undated = connection.execute(
        """
        SELECT rule, hour_start
        FROM (SELECT DISTINCT rule, hour_start FROM ruled_rows)
        JOIN publication_rules USING (rule)
        ANTI JOIN publication_times USING (rule, hour_start)
        WHERE local_time IS NOT NULL AND list_contains(?, rule)
        ORDER BY ALL
        """,
        [list(calendar)],
    ).df()
    for rule, hours in undated.groupby("rule"):
        # Where a day ends at half past, the hour is known with its second half.
        last_minutes = pd.DatetimeIndex(hours["hour_start"]) + pd.Timedelta(minutes=59)
        moments = published_at(calendar[rule], last_minutes)
        connection.append("publication_times", hours.assign(published_at=moments), by_name=True)


def _wanted(connection: Connection, settings: Settings) -> tuple[Calendar, list[_SeriesRule]]:
    """Every rule, and the series that the market of a farm dates by a rule of its own."""
    calendar, markets = settings.calendar(), settings.markets
    general, series_rules = dict(calendar), {}
    held = connection.execute(
        "SELECT series_id, kind, lower(name) FROM input_series WHERE kind <> 'price'"
    ).fetchall()
    of_market = {
        name: settings.calendar(markets[name]) for name in {f.market for f in settings.farms}
    }
    for farm in reversed(settings.farms):  # the first farm to read a series decides
        names = {name.lower() for name in (farm.wind.series, *farm.forecast_series)}
        for rule, publisher in of_market[farm.market].items():
            if rule in general and _are_alike(publisher, general[rule]):
                continue
            calendar[own_rule := f"{farm.market}:{rule}"] = publisher
            for series_id, kind, name in held:
                if name in names and (kind == "forecast") == rule.endswith("forecast"):
                    series_rules[series_id, rule] = own_rule
    return calendar, [(*key, rule) for key, rule in series_rules.items()]


def _are_alike(one: Publisher, other: Publisher) -> bool:
    """Whether two rules give the same times. The zone matters only to one with a time of day."""
    return one == other if one.terms.at is not None else one.terms == other.terms


def _changed(connection: Connection, calendar: Calendar) -> list[str]:
    """The stored rules that the settings have changed. A dropped rule still dates its rows."""
    stored = connection.execute("FROM publication_rules").fetchall()
    return [
        row[0] for row in stored if row[0] in calendar and row != _row(row[0], calendar[row[0]])
    ]


def _row(rule: str, publisher: Publisher) -> tuple[object, ...]:
    terms, zone, holidays = publisher
    timing = terms.at, terms.days_after, terms.business_days, terms.minutes_after
    return rule, zone.key, *timing, holidays if terms.business_days else None


def _insert(connection: Connection, table: str, rows: Sequence[tuple[object, ...]]) -> None:
    if rows:
        slots = ", ".join([f"({', '.join('?' * len(rows[0]))})"] * len(rows))
        values = [value for row in rows for value in row]
        connection.execute(f"INSERT OR IGNORE INTO {table} VALUES {slots}", values)
