import pytest

from flows._settle.settling import settle_days
from tests.support.desk import day
from tests.support.reports import AWKWARD_FARM, AWKWARD_PRODUCERS


@pytest.fixture(scope="session")
def _offered_desk(_stocked_desk, tmp_path_factory):
    desk = _stocked_desk.copy(tmp_path_factory.mktemp("offered") / "desk")
    desk.configure(AWKWARD_FARM, AWKWARD_PRODUCERS)
    desk.run_one_by_one([day(0), day(1), day(2)])
    settle_days(desk.settings)
    return desk


@pytest.fixture
def offered(_offered_desk, tmp_path):
    """A farm and three producers with three settled days, the last of 25 hours in America."""
    return _offered_desk.copy(tmp_path / "offered")
