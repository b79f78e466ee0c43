"""The model that gives each estimate a confidence: a small neural net, its file format and its training.

Read `model.py` first, and then `training.py`.
"""
