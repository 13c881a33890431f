"""What a release promises: its public names stay, and its warehouses open."""

import hashlib
import pkgutil
import re

import pytest

from tests.support.reference_pages import DOCS

ROOT = DOCS.parent
PUBLIC = set(
    re.findall(r"`((?:flows|tasks|schemas)(?:\.\w+)+)`", (DOCS / "api.md").read_text())
) - {"tasks.py"}

# Warehouses exist that these files made. Change the format with a new migration, and add it here.
RELEASED_MIGRATIONS = {
    "001_inputs.sql": "913235cab9a114cd",
    "002_runs.sql": "56c59974e67f0783",
    "003_offers.sql": "07bea9046709b725",
    "004_settlement.sql": "7c4eff1fa9a9dc9d",
    "005_producers.sql": "d372df8837df2f09",
    "006_frontier.sql": "9e742e1d9401fc8e",
}


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_a_documented_name_exists_and_is_not_private(name):
    assert pkgutil.resolve_name(name) is not None
    assert "._" not in name


def test_whatever_a_module_exports_is_documented():
    exported = {
        ".".join([*path.relative_to(ROOT).with_suffix("").parts, name]).replace(".__init__", "")
        for package in ("flows", "tasks", "schemas", "warehouse")
        for path in (ROOT / package).rglob("*.py")
        for listed in re.findall(
            r"^__all__ = \[(.*?)\]", path.read_text(), re.MULTILINE | re.DOTALL
        )
        for name in re.findall(r"\w+", listed)
    }
    assert exported and exported <= PUBLIC


def test_released_migrations_are_never_edited():
    digests = {
        path.name: hashlib.sha256(path.read_text().encode()).hexdigest()[:16]
        for path in (ROOT / "warehouse/migrations").glob("*.sql")
    }
    assert digests == RELEASED_MIGRATIONS
