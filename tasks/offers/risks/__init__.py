"""One file a risk model, each with a `build(strategy)`; `schemas.settings.strategy` lists them."""

import importlib

from schemas.settings.strategy import RISKS, Strategy
from tasks.offers.risks.base import RiskModel


def risk_model(strategy: Strategy) -> RiskModel:
    module = importlib.import_module(f"{__name__}.{RISKS[strategy.risk].module}")
    return module.build(strategy)
