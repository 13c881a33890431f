"""`import awards` and `import trades`, on days worked by hand."""

import datetime as dt

import pytest

from flows._settle.settling import settle_days
from schemas.errors import InputError
from tests.support.reports import command
from tests.support.small_desk import june

DAY = 24 * 1400
TRADES = "interval_start,mw,price\n"
LOCAL = "--timezone Europe/Copenhagen"
SISTER = """
[[farm]]
name = "reef"
market = "dk1"
node = "1"
capacity_mw = 60
wind = { series = "meter" }
"""


def at(time):
    return f"2024-06-10T{time}+02:00"


def awards(mw, hours=range(24)):
    return "interval_start,mw\n" + "".join(f"{at(f'{hour:02}:00')},{mw}\n" for hour in hours)


@pytest.fixture
def settled(desk):
    desk.happen()
    desk.offer()
    settle_days(desk.settings)
    return desk


def test_awards_replace_the_clearing_of_what_was_sent_and_of_nothing_else(settled):
    command(settled, "export", "--mark-sent")
    settled.take("awards", awards(15), "--farm", "bank")
    assert settled.profit() == 24 * (600 + 900)
    assert settled.query("SELECT strategy, sold_mwh FROM settlements ORDER BY 1") == [
        ("cvar", 24 * 15),
        ("neutral", 24 * 50),
    ]


def test_an_interval_without_an_award_is_simulated_and_marked(settled):
    assert "No award covers 1 interval" in settled.take("awards", awards(15, range(23)))
    assert settled.profit() == 23 * 1500 + 1400
    [(count, note)] = settled.query("SELECT estimated_intervals, note FROM estimated_settlements")
    assert count == 1 and "23:00 CEST" in note
    settled.take("awards", awards(0, [23]), name="rest.csv")
    assert settled.profit() == 23 * 1500 + 1800
    assert settled.query("FROM estimated_settlements") == []


def test_trades_move_the_imbalance_and_leave_the_strategies_alone(settled):
    rows = [f"{at('10:00')},10,45,", f"{at('10:00')},-4,70,60", f"{at('11:15')},8,100,15"]
    settled.take("trades", "interval_start,mw,price,minutes\n" + "\n".join(rows) + "\n")
    query = "SELECT traded_mw, imbalance_cost, profit FROM interval_pnl WHERE traded_mw <> 0"
    assert settled.query(f"{query} ORDER BY interval_start") == [
        (6, 1200 - 1210, 800 + 450 - 280 + 4 * 60),
        (2, 1200 - 1480, 800 + 200 + 8 * 60),
    ]
    assert settled.query("SELECT profit FROM settlements WHERE strategy = 'cvar'") == [(DAY,)]


def test_a_file_loaded_twice_changes_nothing_and_a_corrected_one_adds_a_revision(settled):
    first, second = f"{TRADES}{at('10:00')},10,50\n", f"{TRADES}{at('10:00')},10,70\n"
    settled.take("trades", first + f"{at('11:00')},1,0\n", name="a.csv")
    before = settled.settings.warehouse.stat().st_mtime_ns
    for name in ("a.csv", "copy.csv"):
        assert "in already" in settled.take("trades", first + f"{at('11:00')},1,0\n", name=name)
    assert settled.settings.warehouse.stat().st_mtime_ns == before
    assert "in place of 2 from a.csv" in settled.take("trades", second, name="b.csv")
    assert settled.profit() == DAY + 100
    history = "SELECT revision, price FROM trade_history ORDER BY ALL"
    assert settled.query(history) == [(1, 0), (1, 50), (2, 70)]
    assert "--replace" in command(settled, "import", "trades", settled.folder / "a.csv").stdout
    assert settled.profit() == DAY + 100
    command(settled, "import", "trades", settled.folder / "a.csv", "--replace")
    assert settled.profit() == DAY - 100 - 60


def test_several_files_of_trades_for_one_day(settled):
    def net_mw(name, *trades, flags=()):
        rows = "".join(f"{at(time)},{mw},60\n" for time, mw in trades)
        settled.take("trades", TRADES + rows, *flags, name=name)
        return settled.query("SELECT sum(traded_mw) FROM interval_pnl")[0][0]

    assert net_mw("morning.csv", ("10:00", 1), ("10:00", 1)) == 2
    assert net_mw("evening.csv", ("20:00", 4)) == 6
    assert net_mw("broker.csv", ("20:00", 8), flags=["--add"]) == 14
    assert net_mw("broker_later.csv", ("20:00", 8), ("21:00", 16), flags=["--add"]) == 30
    assert net_mw("morning.csv", ("09:00", 0)) == 28


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("Delivery start;Volume (kW);Price (ct/kWh)\n10.06.2024 10:00;-2500,0;4,5\n", LOCAL),
        (
            "start,end,Volume (MWh),Price (EUR/MWh)\n2024-06-10 08:00Z,2024-06-10 09:00Z,-2.5,45\n",
            "",
        ),
        (
            "Period,mw,price\n11,-2.5,45\n",
            "--date 2024-06-10 --period-column Period --timezone +02:00",
        ),
        ("start,mw,price\n2024-06-10 08:00Z,-2.5,4.5\n", "--unit ct/kWh"),
        ("start,volume,price\n2024-06-10 08:00Z,-2500,45\n", "--unit kWh"),
        ("interval_end,mw,price\n2024-06-10 09:00Z,-2.5,45\n", ""),
        ("date,hour_ending,mw,price\n2024-06-10,11,-2.5,45\n", LOCAL),
        (
            "trade_time,start,side,mw,price\n2024-06-09 17:21Z,2024-06-10 08:00Z,Buy,2.5,45\n",
            "",
        ),
        ('[{"interval_start": "2024-06-10T08:00Z", "mw": -2.5, "price": 45}]', ""),
    ],
)
def test_a_trade_as_exchanges_and_people_write_it(desk, text, flags):
    desk.take("trades", text, *flags.split())
    assert desk.query("SELECT interval_start::VARCHAR, minutes, mw, price FROM trades") == [
        ("2024-06-10 08:00:00+00", 60, -2.5, 45)
    ]


@pytest.mark.parametrize(
    ("what", "row", "reason"),
    [
        ("awards", f"ghost,{at('11:00')},5,0", "'ghost' is none of the settings'"),
        ("awards", f"bank,{at('11:15')},5,0", "60-minute steps"),
        ("awards", f"bank,{at('10:00')},6,0", "same interval"),
        ("awards", f"bank,{at('11:00')},50.1,0", "0 to 50 MW"),
        ("awards", f"bank,{at('11:00')},-5,0", "sales are positive"),
        ("awards", f"bank,{at('11:00')},,0", "has no value"),
        ("awards", "bank,2024-06-31T11:00+02:00,5,0", "not a date"),
        ("trades", f"bank,{at('11:15')},5,0", "no product of this length"),
        ("trades", f"bank,{at('11:00')},-5000,0", "more than the 50 MW"),
        ("trades", f"bank,{at('11:00')},5,", "has no value"),
        ("trades", f"bank,{at('11:00')},5,99999", "is outside"),
    ],
)
def test_a_faulty_row_is_refused_by_line_and_nothing_is_stored(desk, what, row, reason):
    with pytest.raises(InputError, match=f"line 3: .*{reason}"):
        desk.take(what, f"farm,interval_start,mw,price\nbank,{at('10:00')},5,0\n{row}\n")
    assert desk.query(f"FROM {what}") == []


def test_the_farm_must_be_known_and_a_price_in_its_currency(desk):
    desk.set_up(SISTER)
    with pytest.raises(InputError, match="Give --farm"):
        desk.take("awards", awards(5))
    with pytest.raises(InputError, match="no rows below the header"):
        desk.take("trades", TRADES, "--farm", "bank")
    with pytest.raises(InputError, match="bnak"):
        desk.take("awards", awards(5), "--farm", "bnak")
    with pytest.raises(InputError, match="not in EUR"):
        desk.take(
            "trades", f"interval_start,mw,price (DKK/MWh)\n{at('10:00')},1,5\n", "--farm", "bank"
        )
    desk.take("awards", f"farm,interval_start,mw\nbank,{at('10:00')},5\nReef,{at('10:00')},55\n")
    assert desk.query("SELECT farm, mw FROM awards ORDER BY 1") == [("bank", 5), ("reef", 55)]


def test_hourly_awards_and_a_block_over_midnight_in_a_market_of_quarters(desk):
    desk.set_up(market="interval_minutes = 15")
    for day in (10, 11):
        desk.happen(june(day))
    desk.offer(june(10), june(11))
    desk.take("awards", awards(15))
    desk.take("trades", f"interval_start,mw,price,minutes\n{at('23:00')},2,70,240\n")
    assert desk.query(
        "SELECT sold_mwh, traded_mwh, profit FROM daily_pnl ORDER BY delivery_date"
    ) == [
        (24 * 15, 2, 24 * 1500 + 20),
        (24 * 20, 6, DAY + 60),
    ]


def test_the_repeated_hour_needs_an_offset_unless_the_order_shows_it(desk):
    rows = "".join(f"2024-10-27 0{hour}:00,{mw},9\n" for mw, hour in enumerate([1, 2, 2, 3]))
    with pytest.raises(InputError, match="line 3: this time occurs twice"):
        desk.take("trades", TRADES + rows, *LOCAL.split())
    desk.take("awards", TRADES + rows, *LOCAL.split())
    assert desk.query("SELECT delivery_date, hour(interval_start) FROM awards ORDER BY mw") == [
        (dt.date(2024, 10, 27), hour) for hour in (23, 0, 1, 2)
    ]


def test_awards_wait_for_their_run_and_follow_a_renamed_farm(desk):
    desk.happen()
    assert "bank has no run for 2024-06-10" in desk.take("awards", awards(15))
    desk.offer()
    desk.configure(desk.config.read_text().replace("bank", "shoal"))
    assert "no run" not in desk.take("trades", f"{TRADES}{at('10:00')},10,70\n")
    assert [(row["farm"], row["profit"]) for row in desk.statement()] == [
        ("shoal", 24 * 1500 + 100)
    ]
