"""The phrases on the LCD and in the reports, and their translations.

The phrases are looked up by the codes that the other packages pass around. This package imports none of those packages.
The English text of a phrase is the key of its translations, so run `make catalogues` after changing it.
Technical messages, such as a problem's details and the self-test's results, are not here and are not translated.
"""
