"""What a daily run does about downloads that failed."""

from dataclasses import dataclass, replace

from schemas.errors import OfferflowError
from schemas.records.runs import Outcome, RunStatus
from schemas.settings import Settings


@dataclass(frozen=True)
class Downloaded:
    failures: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """About feeds that an offer can do without."""

    def refusal(self, settings: Settings) -> Outcome | None:
        """The failure of a run that may not, or cannot, go on with the history at hand."""
        fallbacks = settings.operations.fallbacks
        if not self.failures or (fallbacks and settings.warehouse.exists()):
            return None
        why = "nothing is stored yet" if fallbacks else "fallbacks are off"
        return Outcome.failure(OfferflowError(f"A download failed and {why}."))

    def applied_to(self, outcome: Outcome) -> Outcome:
        """With the downloads' notes, and as a fallback if one that matters failed."""
        status, notes = outcome.status, outcome.notes
        if self.failures and status is not RunStatus.FAILED:
            status = RunStatus.FALLBACK if status is RunStatus.OK else status
            notes += ("A download failed, so the offers rest on the history at hand.",)
        notes = tuple(dict.fromkeys((*notes, *self.failures, *self.warnings)))
        return replace(outcome, status=status, notes=notes)
