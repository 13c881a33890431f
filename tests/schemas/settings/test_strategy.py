import pytest
from pydantic import ValidationError

from schemas.settings.strategy import DEFAULT_STRATEGIES, Strategy


def test_defaults_are_filled_in_only_where_they_mean_something():
    assert [(one.name, one.alpha, one.beta) for one in DEFAULT_STRATEGIES] == [
        ("neutral", None, None),
        ("cvar", 0.9, 0.2),
        ("var", 0.9, 0.2),
        ("vab", 0.1, 0.2),
        ("ssd", None, None),
    ]


@pytest.mark.parametrize(
    ("keys", "levels"),
    [
        ({}, None),
        ({"position": 0.3}, None),
        ({"floor": 0}, ((0, 1),)),
        ({"floor": -900, "floor_weight": 0.25}, ((-900, 0.25), (0, 0.75))),
        ({"benchmark": [[50, 0.9], [-10, 0.1]]}, ((-10, 0.1), (50, 0.9))),
    ],
)
def test_each_way_to_write_a_benchmark_survives_being_stored(keys, levels):
    strategy = Strategy(name="safe", risk="ssd", **keys)
    assert strategy.dollar_benchmark == levels
    assert Strategy.model_validate_json(strategy.model_dump_json()) == strategy


@pytest.mark.parametrize(
    ("risk", "keys", "message"),
    [
        ("cvr", {}, "choose from neutral, cvar"),
        (["cvar"], {}, "valid string"),
        ("neutral", {"alpha": 0.9}, "alpha has no meaning"),
        ("ssd", {"beta": 0}, "beta has no meaning"),
        ("cvar", {"floor": 0}, "floor has no meaning"),
        ("cvar", {"alpha": 90}, "less than 1"),
        ("cvar", {"max_steps": 3}, "for curves"),
        ("cvar", {"shape": "curve", "max_steps": 11}, "equal to 10"),
        ("ssd", {"floor": 0, "position": 0.5}, "keep one"),
        ("ssd", {"floor_weight": 0.1}, "negative floor"),
        ("ssd", {"floor": 50, "floor_weight": 0.1}, "negative floor"),
        ("ssd", {"benchmark": []}, "sum to 1"),
        ("ssd", {"benchmark": [[0, 0.5], [9, 0.4]]}, "not 0.9"),
        ("ssd", {"benchmark": [[0, -1], [9, 2]]}, "above 0"),
        ("ssd", {"position": 500}, "from 0 to 1"),
    ],
)
def test_keys_that_make_no_sense_are_refused(risk, keys, message):
    with pytest.raises(ValidationError, match=message):
        Strategy(name="odd", risk=risk, **keys)
