"""Every phrase that a user reads on the LCD or in a report, and its translations.

The phrases are looked up by the codes that the other packages pass around. This package imports none of those packages.
The English text of a phrase is the key of its translations, so run `make catalogues` after changing it.
"""
