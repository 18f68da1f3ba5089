"""The messages about a faulty class list. The LCD shows them for a list that was found on a stick."""

from appliance.text.phrase import Phrase

IS_WORKBOOK = Phrase("This is a workbook. Save it as CSV.")
TOO_LARGE = Phrase("The file is over {kilobytes} kB.")
OPEN_QUOTE = Phrase("Row {row}: a quotation mark is not closed.")
COLUMN_TWICE = Phrase('Row {row}: there are two columns "{column}".')
TOO_MANY_CELLS = Phrase("Row {row}: there are more cells than headings.")

NO_HEADING = Phrase('No column has the heading "label".')
NO_CHILDREN = Phrase("There is no row under the headings.")
TOO_MANY_CHILDREN = Phrase("Row {row}: a list may have {most} children at most.")
NO_LABEL = Phrase("Row {row}: the label is empty.")
TOO_LONG = Phrase('Row {row}: "{column}" may have {most} characters at most.')
LINE_BREAK = Phrase("Row {row}: a cell has several lines, or a quotation mark is not closed.")
ROUNDED_LABEL = Phrase('Row {row}: the spreadsheet rounded the label to "{label}". Format the column as text.')
LABEL_TWICE = Phrase('Row {row}: the label "{label}" is also in row {first}.')
BAD_AGE = Phrase('Row {row}: the age "{age}" is not a number of years from 0 to 120.')
SEVERAL_FILES = Phrase("The stick has several class lists. Leave just one.")
NOT_STORED = Phrase("The memory card could not save the list.")
