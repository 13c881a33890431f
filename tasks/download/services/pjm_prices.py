"""PJM's prices for some nodes: finding the nodes, the archive, and the unverified feeds."""

import datetime as dt
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import partial

import pandas as pd

from tasks.download.client import Client
from tasks.download.errors import Refused
from tasks.download.feed import DAY, HOUR, Delivery, Download, Probe, Span, Wanted
from tasks.download.services import pjm_api
from tasks.download.services.pjm_api import FIVE_MINUTE_FEED, DataMiner, Node
from tasks.download.summary import estimate

_HOURLY_UNVERIFIED = "rt_unverified_hrl_lmps"
_HUBS = 12
_log = logging.getLogger("offerflow.fetch")


@dataclass
class NodePrices:
    miner: DataMiner
    nodes: Sequence[str]
    """Ids or names, as the farms give them."""
    listings: dict[dt.datetime, set[Node]] = field(default_factory=dict)

    def plan(self, feed: str, wanted: Wanted) -> list[Download]:
        return [
            self.miner.download(
                span,
                partial(self._verified, feed, span),
                _HUBS if self.miner.is_archived(span) else len(self.nodes),
            )
            for span in pjm_api.ranges(wanted.hours, pjm_api.archive_cuts(self.miner.now))
        ]

    def plan_unverified(self, wanted: Wanted) -> list[Download]:
        return [
            self.miner.download(span, partial(self._unverified, span), 12 * len(self.nodes))
            for span in pjm_api.ranges(wanted.hours)
        ]

    def probe(self, feed: str, delay: dt.timedelta) -> Probe:
        """No feed can be filtered by name, so the hubs take the place of named nodes."""
        span = Span(self.miner.hour - delay - DAY, self.miner.hour + 2 * DAY)
        filters = {"pnode_id": ";".join(self.nodes)} if self._by_id else {"type": "HUB"}
        get = partial(self.miner.first_page, feed, span, filters)
        return Probe(get, "pjm_prices", delay, has_every_series=self._by_id)

    def probe_unverified(self) -> Probe:
        return self.probe(FIVE_MINUTE_FEED if self._by_id else _HOURLY_UNVERIFIED, 3 * HOUR)

    @property
    def _by_id(self) -> bool:
        return all(node.isdecimal() for node in self.nodes)

    def _verified(self, feed: str, span: Span, client: Client) -> Iterator[Delivery]:
        archived = self.miner.is_archived(span)
        if not archived and self._by_id:
            yield from self._of_ids(feed, self.nodes, span, client)
            return
        found = self._found(client, span)
        if archived:
            yield from self._of_types(feed, found, span, client)
        else:
            yield from self._of_ids(feed, [node.id for node in found], span, client)
        for name in self.nodes:
            self._check_node(name, _matching(name, self._listing(client, span)))

    def _unverified(self, span: Span, client: Client) -> Iterator[Delivery]:
        """The five-minute feed has ids to filter by. The hourly one is there if that fails."""
        ids = self.nodes if self._by_id else [node.id for node in self._found(client, span)]
        try:
            deliveries = list(self._of_ids(FIVE_MINUTE_FEED, ids, span, client))
        except Refused:
            deliveries = []
        yield from deliveries or self._of_types(
            _HOURLY_UNVERIFIED, self._found(client, span), span, client
        )

    def _of_ids(
        self, feed: str, ids: Sequence[str], span: Span, client: Client
    ) -> Iterator[Delivery]:
        if ids:
            filters = {"pnode_id": ";".join(sorted(set(ids)))}
            yield from self.miner.deliveries(feed, [filters], len(ids), span, client)

    def _of_types(
        self, feed: str, nodes: Sequence[Node], span: Span, client: Client
    ) -> Iterator[Delivery]:
        """Prices of all nodes of the same types, where a feed has no filter by node."""
        types = sorted({node.type for node in nodes})
        rows = sum(any(kind in n.type for kind in types) for n in self._listing(client, span))
        if rows > 10 * _HUBS:
            size = estimate(client.service, [self.miner.download(span, lambda _: (), rows)])
            _log.info("PJM gives %s only for all %s such nodes: %s.", feed, f"{rows:,}", size)
        pattern = "*{}*" if self.miner.is_archived(span) else "{}"
        if queries := [{"type": pattern.format(kind)} for kind in types]:
            yield from self.miner.deliveries(feed, queries, rows, span, client)

    def _found(self, client: Client, span: Span) -> list[Node]:
        listing = self._listing(client, span)
        matches = (_matching(name, listing) for name in self.nodes)
        return [match[0] for match in matches if len(match) == 1]

    def _check_node(self, name: str, match: Sequence[Node]) -> None:
        if len(match) > 1:
            ids = ", ".join(node.id for node in match[:10])
            raise Refused(f"several nodes are named {name!r} ({ids}). Give the farm one id")
        # A node that a later listing has is merely younger than this span.
        known = set().union(*self.listings.values())
        if known and not _matching(name, known):
            near = get_close_matches(name.upper(), sorted({node.name for node in known}), n=1)
            advice = f"Did you mean {near[0]!r}?" if near else "Check the farm's `node`"
            raise Refused(f"no node {name!r} has a price then. {advice}")

    def _listing(self, client: Client, span: Span) -> set[Node]:
        """The nodes of the span's time: a node's id may have been retired since."""
        yesterday = pd.Timestamp(self.miner.now - DAY).floor("D")
        for hour in (min(span.end - HOUR, yesterday), span.start):
            if hour not in self.listings:
                self.listings[hour] = self.miner.nodes_priced_at(client, hour)
            if self.listings[hour]:
                return self.listings[hour]
        return set()


def _matching(name: str, listing: set[Node]) -> list[Node]:
    matches = [node for node in listing if name.casefold() in (node.id, node.name.casefold())]
    return sorted({node.id: node for node in matches}.values(), key=lambda node: node.id)
