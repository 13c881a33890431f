"""How often backtested fleets breached their VaR, beside the sum of their farms' own VaRs."""

from collections.abc import Mapping
from pathlib import Path

from scipy.stats import binomtest

from warehouse.storage.connection import reading

_HEADER = """\
| fleet | strategy | days | fleet VaR breached (95% interval) | sum of single VaRs breached \
| mean fleet VaR | mean sum of single VaRs |
|---|---|--:|--:|--:|--:|--:|"""
_TESTS = """
SELECT strategy, days, breaches, summed_breach_rate, mean_var, mean_sum_of_vars
FROM fleet_var_tests WHERE book = 'main' AND NOT to_send AND strategy IN ('neutral', 'cvar')
ORDER BY strategy
"""


def fleet_var_table(warehouses: Mapping[str, Path]) -> str:
    """A Markdown table, from the settled warehouse of each named fleet."""
    lines = [_HEADER]
    for title, path in warehouses.items():
        with reading(path) as connection:
            tests = connection.execute(_TESTS).fetchall()
        if not tests:
            raise SystemExit(f"{title}: no settled day has a fleet VaR.")
        for strategy, days, breaches, summed, var, sum_of_vars in tests:
            low, high = binomtest(breaches, days).proportion_ci()
            lines.append(
                f"| {title} | `{strategy}` | {days} | {breaches / days:.1%} ({low:.1%} to "
                f"{high:.1%}) | {summed:.1%} | {var:,.0f} | {sum_of_vars:,.0f} |"
            )
    return "\n".join(lines)
