"""`[publication]`: when each source makes its data known."""

from schemas.settings.base import Section


class PublicationSettings(Section):
    pass
