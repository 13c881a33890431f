"""`offerflow bid`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from schemas.errors import InputError

if TYPE_CHECKING:
    from schemas.settings.producers import Producer

_OPERATOR, _STUDY = "The operator's demand (default: the producers')", "Sensitivity of --only"


def _probability(value: float | None) -> float | None:
    if value is not None and not 1e-9 <= value <= 1 - 1e-9:
        raise typer.BadParameter(f"{value:g} is not strictly between 0 and 1; write 90% as 0.9.")
    return value


def _operator_option(help: str, **extra: Any) -> Any:
    return typer.Option(help=help, rich_help_panel=_OPERATOR, **extra)


def _study_option(help: str, **extra: Any) -> Any:
    return typer.Option(help=help, rich_help_panel=_STUDY, **extra)


def bid(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Columns: producer, cost_linear, cost_quadratic, bid_linear, bid_quadratic.",
        ),
    ],
    mu: Annotated[float, typer.Option(help="Mean of ln(demand): 4.38 for 80 GW.")],
    sigma: Annotated[float, typer.Option(help="Standard deviation of ln(demand); not σ².")],
    confidence: Annotated[
        float, typer.Option(callback=_probability, help="Probability of the assured profit.")
    ],
    mode: Annotated[
        Literal["independent", "sequential", "equilibrium"],
        typer.Option(help="Answer the file's bids, earlier answers, or until no bid moves."),
    ] = "independent",
    only: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this producer responds.")
    ] = None,
    distribution: Annotated[
        Literal["lognormal", "gamma", "inverse_gaussian"],
        typer.Option(help="The others have the lognormal's mean and variance."),
    ] = "lognormal",
    max_rounds: Annotated[
        int, typer.Option(min=1, max=10_000, help="Rounds after which equilibrium gives up.")
    ] = 100,
    iso_mu: Annotated[float | None, _operator_option("As --mu.")] = None,
    iso_sigma: Annotated[float | None, _operator_option("As --sigma.")] = None,
    iso_confidence: Annotated[
        float | None, _operator_option("Probability of covering demand.", callback=_probability)
    ] = None,
    vary: Annotated[
        Literal["confidence", "cost_linear", "cost_quadratic", "bid_linear", "bid_quadratic"]
        | None,
        _study_option("Its own confidence or cost, or the bid of --rival."),
    ] = None,
    rival: Annotated[str | None, _study_option("Whose bid varies.", metavar="NAME")] = None,
    values: Annotated[
        str | None, _study_option("Default: nine, around the given one.", metavar="V,V,...")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Find thermal producers' best bids under uncertain demand, from a file.

    With demand in GW and prices in €/MWh, profits are thousands of euros an hour.
    """

    from flows.cli.bid_output import print_market, print_study
    from schemas.settings.producers import BiddingSettings
    from tasks.producers import Demand, Study, best_bids, sensitivity
    from tasks.producers.clearing import clear

    producers = _producers_in(file)
    demand = Demand.of(mu, sigma, distribution)
    if only is not None and not (only := only.strip()):
        raise InputError("--only is empty; give a producer's name.")
    if vary:
        if only is None:
            raise InputError("--vary studies one producer's response; name it with --only.")
        study = Study(only, vary, rival, _numbers(values))
        print_study(study, sensitivity(producers, demand, confidence, study), as_json=as_json)
        return
    if rival is not None or values is not None:
        raise InputError("--rival and --values belong to a study; say what to vary with --vary.")
    try:
        operator = Demand.of(
            mu if iso_mu is None else iso_mu,
            sigma if iso_sigma is None else iso_sigma,
            distribution,
        )
    except InputError as error:
        raise InputError(f"--iso-{error}") from None
    settings = BiddingSettings(confidence=confidence, mode=mode, only=only, max_rounds=max_rounds)
    bidding = best_bids(producers, demand, settings)
    clearing = clear(bidding.bids, operator.quantile(iso_confidence or confidence))
    print_market([each.name for each in producers], mode, bidding, clearing, as_json=as_json)


def _producers_in(file: Path) -> list["Producer"]:
    from pydantic import ValidationError

    from schemas.settings.load import explain
    from schemas.settings.producers import Producer
    from tasks.ingest.producer_file import read_producers

    producers = []
    for row in read_producers(file).rename(columns={"producer": "name"}).to_dict("records"):
        try:
            producers.append(Producer(**row))
        except ValidationError as error:
            raise InputError(f"{file}, {row['name']}: {explain(error, Producer)}.") from None
    return producers


def _numbers(text: str | None) -> tuple[float, ...]:
    try:
        return () if text is None else tuple(float(part) for part in text.split(","))
    except ValueError:
        raise InputError(f"--values {text!r} is not a list of numbers like 0.5,0.9.") from None
