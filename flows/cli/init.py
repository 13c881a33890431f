"""`offerflow init`: write settings to start from."""

import json
from contextlib import suppress
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.options import Config

if TYPE_CHECKING:
    from schemas.zones import Zone

# A built-in market's hub, its clock, and its total wind with the approximate capacity behind it.
_BUILT_IN = {
    "pjm": ("51288", "America/New_York", "pjm:RTO", 10_500),
    "spp": ("SPPNORTH_HUB", "America/Chicago", "spp:wind", 35_000),
}
_BAND = """\
# You are expected to sell what you believe you will produce, so offers stay between these
# quantiles of forecast output.
offer_minimum = 0.25
offer_limit = 0.75"""
_REMARKS = {
    "timezone": "the delivery day runs from midnight on this clock",
    "gate_closure": "on the day before delivery",
    "run_at": "when `serve` makes the offers",
    "day_ahead_minutes": "the auction is hourly",
    "price_floor_from": "known only at second hand",
    "exchange_rates": "for imbalance prices; enter the present rate",
}
_UNCHECKED_EVERYWHERE = (
    "price_floor_from",
    "day_ahead_published",
    "real_time_published",
    "exchange_rates",
)


def init(
    config: Config = None,
    market: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Write for pjm, spp, gb or a bidding zone such as dk1, de or es."
        ),
    ] = None,
) -> None:
    """Write a commented offerflow.toml to start from."""
    from schemas.settings.load import settings_path

    path = settings_path(config)
    if market is None:
        write_settings(path, template("starter"))
        steps = "then run `offerflow ingest` or `offerflow fetch`."
    else:
        write_settings(path, market_settings(market))
        steps = _next_steps(path)
    print(f"Wrote {path}. Describe your farm in it, {steps}")


def template(name: str) -> str:
    return (Path(__file__).parent / "templates" / f"{name}.toml").read_text(encoding="utf-8")


def market_settings(name: str) -> str:
    """The settings of one farm in a built-in market or a bidding zone.

    Raises InputError, with the names to choose from, if `name` is neither.
    """
    name = name.strip().lower()
    parts = _built_in_parts(name) if name in _BUILT_IN else _zone_parts(name)
    return Template(template("market")).substitute(parts).replace("\n\n\n", "\n\n")


def write_settings(path: Path, text: str) -> None:
    """Create the file; never replace one."""
    from schemas.errors import InputError

    if path.exists():
        raise InputError(f"{path} already exists and is unchanged. Edit it, or move it away first.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _next_steps(path: Path) -> str:
    """Make the inbox's folder beside new settings, and say what their user has left to do."""
    from schemas.settings import load_settings

    settings, folder = load_settings(path), path.parent / "drop"
    with suppress(OSError):  # the inbox needs no folder until there are files
        folder.mkdir()
    tables = settings.market_tables
    service = str(tables[0].prices_from) if tables else settings.farms[0].market
    variable = getattr(getattr(settings.fetch, service), "key_variable", None)
    return (
        f"and put a month or more of its meter readings in {folder / 'meter.csv'}.\n"
        + (f"Set {variable} to your key; see docs/sources.md.\n" if variable else "")
        + "Then `offerflow run --fetch` makes tomorrow's offers, or `offerflow serve` every day's."
    )


def _built_in_parts(name: str) -> dict[str, str]:
    node, clock, wind, rated_mw = _BUILT_IN[name]
    return {
        "market": name,
        "node": f'node = "{node}"   # a hub; name the node at which your farm is priced',
        "wind": "# This scales the region's wind, whose capacity is approximate. Once your meter's "
        'files are in\n# drop/, write wind = { series = "meter" }.\n'
        f'wind = {{ series = "{wind}", rated_mw = {rated_mw} }}',
        "regressors": f'regressors = ["{name}:load_forecast", "{name}:wind_forecast"]',
        "band": "",
        "clock": clock,
        "rules": f"# The rules of {name} are built in; docs/markets.md lists them."
        + " Its price floor is unchecked." * (name == "pjm"),
    }


def _zone_parts(name: str) -> dict[str, str]:
    from schemas.errors import InputError
    from schemas.zones import find_zone, zones

    # France is also the built-in market of the producers.
    if (zone := find_zone("fr" if name == "rte" else name)) is None:
        raise InputError(
            f"There are no rules for the market {name!r}. Name one of "
            f"{', '.join([*_BUILT_IN, *sorted(zones())])}. For any other, run `offerflow init` "
            "and add a [[market]] table; see docs/markets.md."
        )
    market = name if name == "rte" else zone.name
    regressors = {
        "entsoe": [f"entsoe:{zone.node}:load_forecast"],
        "elexon": ["elexon:load_forecast", "elexon:wind_forecast"],
    }.get(zone.rules["prices_from"], [])
    return {
        "market": market,
        "node": f'node = "{zone.node}"',
        "wind": 'wind = { series = "meter" }',
        "regressors": f"regressors = {_toml(regressors)}   # forecasts that help explain prices",
        "band": _BAND,
        "clock": zone.clock,
        "rules": _market_table(market, zone),
    }


def _market_table(market: str, zone: "Zone") -> str:
    """The zone's rules as a commented `[[market]]` table."""
    from schemas.settings.market import MarketSettings

    lines = [
        "# Rules change, and no source confirmed those marked unchecked: ask your exchange.",
        "[[market]]",
        f'name = "{market}"',
    ]
    remarks = dict(_REMARKS)
    if zone.two_prices:
        remarks["imbalance"] = "where two prices are published, both are used"
    for key in MarketSettings.model_fields:
        is_unchecked = key in (*zone.unchecked, *_UNCHECKED_EVERYWHERE)
        remark = ": ".join(filter(None, ["unchecked" * is_unchecked, remarks.get(key)]))
        if value := zone.rules.get(key):
            lines.append(f"{key} = {_toml(value)}" + f"   # {remark}" * bool(remark))
    lines.append('# meter_published = { at = "08:00", days_after = 1 }   # if readings come daily')
    return "\n".join(lines)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return json.dumps(value)
