"""Lays a network out as a signaller would draw it: level tracks, and slanted switches.

`sketch` has the links to draw, `strands` groups them into level lines, `ordering` stacks those with few crossings, and
`layout` gives them their rows and lengths, by the linear programs of `spacing`.
"""
