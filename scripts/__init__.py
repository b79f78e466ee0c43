"""Scripts that rebuild the files shipped in the packages.

Run each as `python -m scripts.build_NAME`, with `npm` and `micromamba` on the path. `pinned.py` names the
packages that they need. Names come from `cities`, `regions` and `gazetteer`, in that order, and the areas of
positions from `areas`, `settlements`, `boundaries` and `inland`. The others stand alone.
"""
