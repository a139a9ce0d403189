"""How long the validator waits and searches, unless it is told otherwise."""

REPLY_SECONDS = 5.0
SEARCH_SECONDS = 20.0
