"""Scenario generation and reduction."""
