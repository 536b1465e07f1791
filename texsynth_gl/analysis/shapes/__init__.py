"""What a picture is made of, and how patches are therefore placed and cut.

`lines`, `things`, `joints` and `heaps` each propose a `segmentation`, and `selection` scores them
all by one test. `planks` finds floors. For the chosen kind, `choices` gives the layout's rules, and
`seams`, `tables` and `weeding` what the layout reads.
"""
