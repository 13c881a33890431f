"""Writes ENTSO-E's XML documents from synthetic values."""

import pandas as pd

_ROOTS = {"A44": "Publication", "A85": "Balancing"}
_VALUES = {"A44": "price.amount", "A85": "imbalance_Price.amount"}


def elements(**texts):
    """An underscore pair in a name stands for a full stop. Empty elements are left out."""
    named = {name.replace("__", "."): text for name, text in texts.items() if text is not None}
    return "".join(f"<{name}>{text}</{name}>" for name, text in named.items())


def time_series(kind, values, minutes, category=None, **labels):
    """Curve type A03: a period for each unbroken run of `values`, without repeated points."""
    step, periods = pd.Timedelta(minutes=minutes), ""
    for _, run in values.groupby((values.index.to_series().diff() != step).cumsum()):
        points = "".join(
            elements(
                Point=elements(
                    position=position,
                    **{_VALUES.get(kind, "quantity"): value},
                    imbalance_Price__category=category,
                )
            )
            for position, (value, before) in enumerate(zip(run, run.shift(), strict=True), 1)
            if value != before
        )
        ends = elements(start=f"{run.index[0]:%FT%H:%MZ}", end=f"{run.index[-1] + step:%FT%H:%MZ}")
        periods += elements(Period=elements(timeInterval=ends, resolution=f"PT{minutes}M") + points)
    units = {"quantity_Measure_Unit__name": "MAW"}
    if kind in _VALUES:
        units = {"currency_Unit__name": "EUR", "price_Measure_Unit__name": "MWH"}
    return elements(TimeSeries=elements(**units | labels, curveType="A03") + periods)


def document(kind, *series, status=None, **labels):
    root = f"{_ROOTS.get(kind, 'GL')}_MarketDocument"
    top = elements(type=kind, docStatus=status and elements(value=status), **labels)
    return _xml(root, top + "".join(series))


def acknowledgement(text):
    ids = elements(mRID="0" * 32, sender_MarketParticipant__mRID="10X1001A1001A450" * 10)
    return _xml(
        "Acknowledgement_MarketDocument", ids + elements(Reason=elements(code=999, text=text))
    )


def _xml(root, body):
    opening = f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="urn:synthetic:7:3">'
    return f"{opening}{body}</{root}>".encode()
