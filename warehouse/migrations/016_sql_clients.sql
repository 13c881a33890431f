-- Tells a file that a SQL client has changed from a backup that was put in its place.
CREATE TABLE last_write (write_id UUID NOT NULL);

ALTER TABLE sending_history ADD COLUMN checksum VARCHAR;

CREATE VIEW sent_checksums AS
WITH stored AS (
    SELECT run_id, strategy AS name, concat_ws(',', epoch(interval_start), step, price, mw) AS line
    FROM offer_history
    UNION ALL
    SELECT run_id, producer, concat_ws(',', epoch(interval_start), bid_linear, bid_quadratic)
    FROM producer_bid_history
    UNION ALL
    SELECT run_id, strategy, concat_ws(',', epoch(interval_start), mw) FROM battery_schedule_history
)
SELECT
    sequence, any_value(checksum) AS checksum,
    md5(coalesce(string_agg(line, ';' ORDER BY line), '')) AS stored_checksum
FROM sending_history LEFT JOIN stored USING (run_id, name) GROUP BY sequence;

-- Earlier sendings have no checksum, but they have the rows that were written. They get one if
-- those are all still stored.
UPDATE sending_history h SET checksum = stored_checksum
FROM sent_checksums c
WHERE c.sequence = h.sequence AND h.sequence NOT IN (
    WITH written AS (
        SELECT sequence, run_id, name, unnest(from_json(written, '[{
            "interval_start": "TIMESTAMPTZ", "step": "INTEGER", "price": "DOUBLE", "mw": "DOUBLE",
            "bid_linear": "DOUBLE", "bid_quadratic": "DOUBLE"
        }]'), recursive := true)
        FROM sending_history
    )
    SELECT w.sequence FROM written w
    ANTI JOIN offer_history o ON (o.run_id, o.strategy, o.interval_start, o.step)
            = (w.run_id, w.name, w.interval_start, w.step)
        AND abs(o.mw - w.mw) < 1e-6 AND abs(coalesce(o.price, 0) - coalesce(w.price, 0)) < 1e-6
    ANTI JOIN producer_bid_history b ON (b.run_id, b.producer, b.interval_start)
            = (w.run_id, w.name, w.interval_start)
        AND abs(b.bid_linear - w.bid_linear) < 1e-6
        AND abs(b.bid_quadratic - w.bid_quadratic) < 1e-6
);
