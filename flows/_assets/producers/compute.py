"""Computing the producers' bids, and showing them."""

from collections.abc import Iterator

from flows._runtime.text_table import text_table
from schemas.records.producers import DemandHistory
from schemas.records.runs import Outcome, StoredDay
from schemas.settings.root import Settings
from schemas.wording import amount
from tasks.one_thread import one_thread
from tasks.producers.day import bid_day
from warehouse.reports.summaries import producer_lines
from warehouse.storage.connection import Connection


def case(history: DemandHistory, narrowed: Settings) -> tuple[DemandHistory, Settings]:
    return history, narrowed


def stages(case: object) -> None:
    """There are none, since bids are solved on the distribution of demand, without scenarios."""


def whole_day(case: tuple[DemandHistory, Settings]) -> Outcome:
    history, settings = case
    fallbacks = settings.operations.fallbacks
    with one_thread():
        return bid_day(history, settings.producers, settings.bidding, fallbacks=fallbacks)


def summary(connection: Connection, settings: Settings, day: StoredDay) -> Iterator[str]:
    currency = day.asset.day.market.currency
    rows = [
        [
            line.producer,
            *map(amount, (line.dispatch_mwh, line.assured_profit, line.expected_profit)),
            f"{line.mean_price:.2f}",
            line.status,
        ]
        for line in producer_lines(connection, day.run_id)
    ]
    money = [f"assured {currency}", f"expected {currency}"]
    header = ["producer", "MWh", *money, f"price {currency}/MWh", "status"]
    yield text_table(header, rows, right=range(1, 5))
    yield "Each quarter-hour's profit is assured on its own; their sum has no stated probability."


def to_send(connection: Connection, settings: Settings, day: StoredDay) -> list[dict[str, object]]:
    return []
