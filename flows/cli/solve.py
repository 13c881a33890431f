"""`offerflow solve`: one offer model on a scenario file, with no warehouse and no Prefect."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(metavar: str, help: str, panel: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=panel)


def solve(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Columns: scenario, probability (optional), period, da_price, rt_price, wind_mw.",
        ),
    ],
    capacity: Annotated[float, _option("MW", "The most that can be offered.", "Farm")],
    penalty: Annotated[float, _option("P", "Per MWh of imbalance, either way.", "Farm")] = 0.0,
    surplus_penalty: Annotated[
        float | None, _option("P", "Per MWh produced above the sale. Default: --penalty.", "Farm")
    ] = None,
    shortfall_penalty: Annotated[
        float | None, _option("P", "Per MWh sold but not produced. Default: --penalty.", "Farm")
    ] = None,
    production_credit: Annotated[float, _option("P", "Per MWh on all output.", "Farm")] = 0.0,
    curtail: Annotated[
        bool,
        typer.Option(
            "--curtail",
            help="Hold output back where producing would lose money.",
            rich_help_panel="Farm",
        ),
    ] = False,
    period_hours: Annotated[
        float | None, _option("H", "The length of a period. Default: the market's, or 1.", "Market")
    ] = None,
    risk: Annotated[str, _option("MODEL", "neutral, cvar, var, vab or ssd.", "Risk")] = "neutral",
    alpha: Annotated[
        float | None, _option("A", "Confidence level. Default 0.9; for vab 0.1.", "Risk")
    ] = None,
    beta: Annotated[
        float | None, _option("B", "Weight of risk against the mean. Default 0.2.", "Risk")
    ] = None,
    benchmark: Annotated[
        str | None,
        _option("PROFIT:PROBABILITY,...", "For ssd, such as --benchmark=-900:0.1,0:0.9.", "Risk"),
    ] = None,
    position: Annotated[
        str | None,
        _option("P", "For ssd: the floor, from 0 (neutral) to 1 (safest). Default 0.5.", "Risk"),
    ] = None,
    scope: Annotated[str, _option("day|hour", "Whose risk is managed.", "Risk")] = "day",
    shape: Annotated[str, _option("quantity|curve", "What is offered.", "Offer")] = "quantity",
    max_steps: Annotated[
        int | None, _option("N", "Group a curve's prices into at most 1 to 10 steps.", "Offer")
    ] = None,
    offer_limit: Annotated[
        str, _option("Q", "A quantile of the wind, such as 0.9, or capacity.", "Offer")
    ] = "capacity",
    offer_minimum: Annotated[
        float, _option("Q", "Offer at least this quantile of the wind.", "Offer")
    ] = 0.0,
    market: Annotated[
        str | None, _option("NAME", "Obey its steps, rounding and settlement rule.", "Market")
    ] = None,
    imbalance: Annotated[
        str | None, _option("single|two_price", "Default: the market's, or single.", "Market")
    ] = None,
    price_impact: Annotated[
        float | None, _option("K", "A period costs K × (imbalance in MWh)².", "Market")
    ] = None,
    offer_price: Annotated[
        float | None, _option("P", "Sell nothing below this day-ahead price.", "Offer")
    ] = None,
    method: Annotated[
        str,
        _option("fast|literal|smooth", "Literal is Pyomo; smooth is the daily job's.", "Solver"),
    ] = "fast",
    gap: Annotated[float, _option("G", "Relative gap at which to stop.", "Solver")] = 1e-4,
    time_limit: Annotated[float, _option("SECONDS", "Then take the best found.", "Solver")] = 60.0,
    var_level: Annotated[
        float | None,
        _option("A", "Of the VaR and CVaR shown. Default: their model's alpha, or 0.9.", "Output"),
    ] = None,
    vab_level: Annotated[
        float | None, _option("A", "Of the VaB shown. Default: vab's alpha, or 0.1.", "Output")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object.", rich_help_panel="Output")
    ] = False,
) -> None:
    """Solve one offer model on a file of scenarios."""
    from flows.cli import solve_flags as flags
    from flows.cli.solve_output import json_text, summary_text
    from schemas.settings.farm import Economics
    from schemas.settings.strategy import SolverSettings
    from tasks.ingest.scenario_file import read_scenarios
    from tasks.offers.optimise import OfferCase, solve_offer

    rules = flags.market(market)
    if period_hours is None:
        period_hours = rules.interval_hours if rules else 1.0
    flags.check_sizes(capacity, penalty, period_hours)
    economics = flags.checked(
        Economics,
        surplus_penalty=penalty if surplus_penalty is None else surplus_penalty,
        shortfall_penalty=penalty if shortfall_penalty is None else shortfall_penalty,
        production_credit=production_credit,
        curtail=curtail,
        offer_price=offer_price,
    )
    strategy = flags.strategy(
        risk,
        alpha=alpha,
        beta=beta,
        shape=shape,
        scope=scope,
        max_steps=max_steps,
        benchmark=benchmark,
        position=position,
    )
    solver = flags.checked(
        SolverSettings, method=method, gap=gap, time_limit=time_limit, node_limit=sys.maxsize
    )
    levels = flags.levels(strategy, var_level, vab_level)
    flags.check_price(offer_price, rules)
    settlement = flags.settlement(rules, imbalance, price_impact)

    source = read_scenarios(file)
    scenarios = replace(source.scenarios, period_hours=period_hours)
    least, most = flags.band_mw(scenarios, capacity, offer_minimum, offer_limit, rules)
    case = OfferCase(scenarios, economics, most, rules, settlement=settlement, minimum_mw=least)
    result = solve_offer(case, strategy, solver, levels)
    print((json_text if as_json else summary_text)(result, source.periods, levels))
