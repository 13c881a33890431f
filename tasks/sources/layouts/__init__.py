"""Every layout of market data. To add one, write its `Layout` in a file here and list it below."""

from tasks.sources.layouts import (
    nrel_srw,
    nrel_toolkit,
    other_tables,
    own_table,
    pjm,
    rte,
    rts_gmlc,
    spp_prices,
    spp_wind,
)

# The first to recognise a header reads the file.
PUBLISHED = (
    pjm.PRICES,
    pjm.WIND,
    pjm.FUEL_MIX,
    pjm.WIND_FORECAST,
    spp_prices.INTERVALS,
    spp_prices.MONTHLY,
    spp_wind.MIX,
    spp_wind.FORECASTS,
    rte.ECO2MIX,
    nrel_toolkit.TOOLKIT,
    nrel_toolkit.EASTERN,
    nrel_srw.SRW,
    rts_gmlc.WIND,
    other_tables.SCENARIOS,
    other_tables.PRODUCERS,
)
# Tried only when no row of a file is a published header.
GENERAL = (own_table.OWN_TABLE, other_tables.POWER_CURVE)
