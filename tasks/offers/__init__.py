"""A wind farm's day-ahead offer under each risk model."""

from tasks.offers.optimise import OfferCase, solve_offer

__all__ = ["OfferCase", "solve_offer"]
