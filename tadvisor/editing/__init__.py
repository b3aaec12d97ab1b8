"""Editing a network, without a screen.

Every change is made to the file's plain data, which `document` writes into the text. A `forms.Form` says what a change
asks of the user, and makes it.
"""
