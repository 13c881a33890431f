-- What the inbox has seen, so that it need not open an old file again.
CREATE TABLE inbox_files (
    flags VARCHAR NOT NULL,
    path VARCHAR NOT NULL,
    bytes BIGINT NOT NULL,
    modified_ns BIGINT NOT NULL,
    seen_at TIMESTAMPTZ NOT NULL,
    problem VARCHAR
);
