"""What a daily run does about downloads that failed."""

from dataclasses import dataclass, replace

from schemas.errors import OfferflowError
from schemas.records.runs import Outcome, RunStatus
from schemas.settings import Settings


@dataclass(frozen=True)
class Downloaded:
    failures: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """The failures of downloads that an offer can do without."""

    def refusal(self, settings: Settings) -> Outcome | None:
        """The run's failure, if a download failed and stored history may not be used instead."""
        fallbacks = settings.operations.fallbacks
        if not self.failures or (fallbacks and settings.warehouse.exists()):
            return None
        why = "nothing is stored yet" if fallbacks else "fallbacks are off"
        return Outcome.failure(OfferflowError(f"A download failed and {why}."))

    def applied_to(self, outcome: Outcome) -> Outcome:
        """The outcome with the downloads' notes, marked as a fallback if a needed one failed."""
        status, notes = outcome.status, outcome.notes
        if self.failures and status is not RunStatus.FAILED:
            status = RunStatus.FALLBACK if status is RunStatus.OK else status
            notes += ("A download failed, so the offers rest on the history at hand.",)
        notes = tuple(dict.fromkeys((*notes, *self.failures, *self.warnings)))
        return replace(outcome, status=status, notes=notes)
