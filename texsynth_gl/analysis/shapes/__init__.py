"""What a picture is made of, and how patches are therefore placed and cut.

`structure` decides the kind of shapes, with the help of `lines`, `heaps` and `things`; `planks`
finds floors. `choices` gives the layout's rules for that kind, and `tables` what the layout reads.
"""
