"""Prefect flows: they read the warehouse, hand the work to `tasks` and store what returns."""

import logging

# A deployed run has no command around it to turn these messages on.
logging.getLogger("offerflow").setLevel(logging.INFO)
