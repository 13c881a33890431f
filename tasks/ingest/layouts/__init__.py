"""Every layout of market data. To add one, write its `Layout` in a file here and list it below."""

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
from tasks.ingest.layouts.own.table import OWN_TABLE, UNREADABLE_TIMES

# The first to recognise a header reads the file.
PUBLISHED = (
    *pjm.LAYOUTS,
    *spp_prices.LAYOUTS,
    *spp_wind.LAYOUTS,
    rte.ECO2MIX,
    nrel_toolkit.TOOLKIT,
    nrel_toolkit.EASTERN,
    nrel_srw.SRW,
    rts_gmlc.WIND,
    other_tables.SCENARIOS,
    other_tables.PRODUCERS,
)
# A later tier is tried only when no row of a file is a header of an earlier one.
TIERS = (PUBLISHED, (OWN_TABLE,), (UNREADABLE_TIMES,), (other_tables.POWER_CURVE,))
