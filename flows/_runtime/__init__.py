"""What surrounds a flow: the Prefect server, logs, progress, artifacts and notifications."""
