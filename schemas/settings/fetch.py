"""`[fetch]`: where and how data is downloaded."""

from schemas.settings.base import Section


class FetchSettings(Section):
    pass
