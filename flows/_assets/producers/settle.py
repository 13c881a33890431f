"""Settling the producers' bids at the actual demand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from flows._settle.interface import Actuals, Context, Due
from schemas.markets import DeliveryDay
from tasks.producers.settlement import actual_demand, settle_bids
from warehouse.inputs.demand import latest_demand
from warehouse.runs.settlements import RunToSettle
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection


def settlement(context: Context, run: RunToSettle) -> "ProducersSettlement":
    return ProducersSettlement(context.connection)


@dataclass(frozen=True, eq=False)
class ProducersSettlement:
    """Bids are stored with their costs, so there are no other terms."""

    connection: Connection
    terms: str = ""
    kept: Mapping[str, str] = field(default_factory=dict)

    def actuals(self, days: Sequence[DeliveryDay]) -> list[Actuals]:
        published = latest_demand(self.connection, days[0].start, days[-1].end)
        return [
            Actuals(pd.DataFrame({"demand_mw": actual_demand(published, day), "estimated": False}))
            for day in days
        ]

    def results(self, due: Sequence[Due]) -> dict[str, pd.DataFrame]:
        run_ids = [each.run.run_id for each in due]
        bids = rows_by_run(self.connection, "producer_bid_history", run_ids)
        settled = (
            settle_bids(bids[run_id], each.actuals["demand_mw"]).assign(run_id=run_id)
            for run_id, each in zip(run_ids, due, strict=True)
        )
        return {"producer_earning_history": pd.concat(settled, ignore_index=True)}
