"""Keeping the views' `available_at` in step with the `[publication]` settings."""

from schemas.settings.publication import PublicationRule, PublicationSettings
from warehouse.connection import Connection


def rules_are_stored(connection: Connection, publication: PublicationSettings) -> bool:
    """Whether the views date their rows by these rules. Runs do so in any case."""
    stored = connection.execute(
        "SELECT rule, local_time, days_after, business_days, minutes_after FROM publication_rules"
    ).fetchall()
    return not stored or set(stored) == {(name, *_terms(rule)) for name, rule in publication}


def store_rules(connection: Connection, publication: PublicationSettings) -> None:
    """Date the stored rows again if the rules have changed."""
    if not rules_are_stored(connection, publication):
        date_rows(connection, publication)


def date_rows(connection: Connection, publication: PublicationSettings) -> None:
    """Work the rules out for every hour that is held and not yet dated by them."""
    # Imported here, so that `offerflow sql` can compare rules without waiting for pandas.
    import pandas as pd

    from schemas.availability import published_at, zone_of
    from schemas.inputs import Rule

    if not rules_are_stored(connection, publication):
        connection.execute("DELETE FROM publication_rules; DELETE FROM publication_times")
    rules = [(name, zone_of(Rule(name)).key, *_terms(rule)) for name, rule in publication]
    slots = ", ".join(["(?, ?, ?, ?, ?, ?)"] * len(rules))
    connection.execute(
        f"INSERT OR IGNORE INTO publication_rules VALUES {slots}",
        [value for rule in rules for value in rule],
    )
    undated = connection.execute(
        """
        SELECT rule, hour_start
        FROM (SELECT DISTINCT rule, hour_start FROM input_rows)
        JOIN publication_rules USING (rule)
        ANTI JOIN publication_times USING (rule, hour_start)
        WHERE local_time IS NOT NULL
        ORDER BY ALL
        """
    ).df()
    for name, hours in undated.groupby("rule"):
        moments = published_at(
            getattr(publication, name), Rule(name), pd.DatetimeIndex(hours["hour_start"])
        )
        connection.append("publication_times", hours.assign(published_at=moments), by_name=True)


def _terms(rule: PublicationRule) -> tuple[object, ...]:
    return rule.at, rule.days_after, rule.business_days, rule.minutes_after
