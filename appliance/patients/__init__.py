"""Patients: their stored records, their outcomes and the grounds for them, class lists and doctors' answers.

To check how an outcome is decided, start with `outcome.assess`. To see how recordings are assigned to patients, start
with `register.assemble`.
"""
