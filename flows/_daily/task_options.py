"""What the daily flow's Prefect tasks share: their runs' names, no caching, retries and inputs."""

from typing import Any, TypeVar, cast

from prefect.cache_policies import NO_CACHE
from prefect.runtime import task_run
from prefect.states import State
from prefect.utilities.annotations import opaque

from schemas.errors import WarehouseError

_Input = TypeVar("_Input")


def whole(value: _Input) -> _Input:
    """A task's input that Prefect links to the task that made it, but does not look into.

    Otherwise it draws an edge between any two tasks whose records share an object, even `()`.
    """
    return cast(_Input, opaque(value))


def _run_name() -> str:
    """Such as `solve ridge`. Prefect would fill in braces in a name given as text."""
    given = {
        name: value.unwrap() if isinstance(value, opaque) else value
        for name, value in task_run.parameters.items()
    }
    owner = given["job"].asset if "job" in given else given.get("asset") or given["day"].market
    return f"{task_run.task_name.replace('_', ' ')} {owner.name}"


def _warehouse_failed(_task: Any, _run: Any, state: State) -> bool:
    """A lock or a full disk may pass. Any other failure would only repeat itself."""
    return isinstance(state.result(raise_on_failure=False), WarehouseError)


STEP: dict[str, Any] = {
    "task_run_name": _run_name,
    "cache_policy": NO_CACHE,
    "persist_result": False,
}
RETRIED_STEP: dict[str, Any] = STEP | {
    "retries": 2,
    "retry_delay_seconds": [1, 4],
    "retry_condition_fn": _warehouse_failed,
}
