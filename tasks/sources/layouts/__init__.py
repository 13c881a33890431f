"""Every layout of market data. To add one, write its `Layout` in a file here and list it below."""

from tasks.sources.layouts import (
    nrel_srw,
    nrel_toolkit,
    other_tables,
    pjm,
    rte,
    rts_gmlc,
    spp_prices,
    spp_wind,
)

# The first to recognise a header reads the file, so the least particular come last.
LAYOUTS = (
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
    other_tables.POWER_CURVE,
)
