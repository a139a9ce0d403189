"""Turns a `Report` into what people and CI servers read, and knows nothing of the engines.

There is a module for each form: `terminal`, `page`, `as_json` and `junit`. The first two share
`summary`, which folds the checks into rows and counts them, and `words`.

A trace is drawn in one of two ways, each laid out once and then rendered twice:

    codes                    `scene` lays out the tree     `drawing` (text)   `svg`
    bytes, pages, networks   `holdings` and `axis`         `bars` (text)      `timeline`
"""
