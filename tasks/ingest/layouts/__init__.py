"""Every layout of market data. To add one, write its `Layout` in a file here and list it below."""

from schemas.inputs import ReadOptions
from tasks.ingest.layouts import (
    nrel_srw,
    nrel_toolkit,
    other_tables,
    pjm,
    rte,
    rts_gmlc,
    spp_prices,
    spp_wind,
)
from tasks.ingest.layouts.europe import britain, energinet, entsoe
from tasks.ingest.layouts.layout import Layout
from tasks.ingest.layouts.outages import OUTAGES
from tasks.ingest.layouts.own.table import OWN_TABLE, UNREADABLE_TIMES

# The first to recognise a header reads the file.
PUBLISHED = (
    *pjm.LAYOUTS,
    *spp_prices.LAYOUTS,
    *spp_wind.LAYOUTS,
    rte.ECO2MIX,
    entsoe.DOCUMENT,
    *energinet.LAYOUTS,
    *britain.LAYOUTS,
    nrel_toolkit.TOOLKIT,
    nrel_toolkit.EASTERN,
    nrel_srw.SRW,
    rts_gmlc.WIND,
    other_tables.SCENARIOS,
    other_tables.PRODUCERS,
)
# A later tier is tried only when no row of a file is a header of an earlier one.
TIERS = (PUBLISHED, (OWN_TABLE,), (UNREADABLE_TIMES,), (other_tables.POWER_CURVE,))


def tiers_for(options: ReadOptions) -> list[list[Layout]]:
    """`TIERS`, less the layouts of plain tables that the options describe as the user's own."""
    if options.kind == "outages":
        return [[OUTAGES]]
    described = [britain.N2EX] if options.timezone else []
    if options.column or options.time_column:
        described = [*energinet.LAYOUTS, *britain.LAYOUTS]
    return [[layout for layout in tier if layout not in described] for tier in TIERS]
