"""Works out which catalog operation a function is, from its signature, its results and its names.

Start with `evidence`. The `readings` that it tries are each of the catalog's `definitions` in each of the `layouts`
that the signature allows, and `fitting` measures them. `screening` first rules out unrelated helpers cheaply.
"""
