-- Comparing these with the digests of today's inputs tells whether a stored offer is stale.
CREATE TABLE run_input_history (
    run_id VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    digest VARCHAR NOT NULL
);
