"""Finding a service's API key, in the environment or in a Prefect Secret block."""

import os
from typing import cast

from tasks.download.api_key import ApiKey
from tasks.download.client import Service
from tasks.download.errors import BadKey


def find_key(service: Service) -> ApiKey | None:
    """The service's key, or None if it takes none. The environment wins over the block."""
    if (rule := service.key) is None:
        return None
    value, origin = os.environ.get(rule.variable, "").strip(), f"the variable {rule.variable}"
    if not value:
        value, origin = _secret(rule.block), f"the Prefect Secret {rule.block}"
    if not value:
        raise BadKey(
            f"{service.title} needs an API key. Set the environment variable {rule.variable}, "
            f"or save the key in a Prefect Secret block named {rule.block}."
        )
    if not (value.isascii() and value.isprintable()) or " " in value:
        raise BadKey(f"{service.title}: {origin} holds characters that no key has. Copy it again.")
    return ApiKey(value, origin)


def may_be_in_a_secret(service: Service) -> bool:
    """Whether finding the service's key needs Prefect."""
    return service.key is not None and not os.environ.get(service.key.variable, "").strip()


def _secret(name: str) -> str:
    from prefect.blocks.system import Secret
    from prefect.settings import get_current_settings

    if not get_current_settings().api.url:
        return ""  # no server, so no blocks; asking would start one
    try:
        return str(cast(Secret, Secret.load(name)).get()).strip()
    except ValueError:
        return ""
