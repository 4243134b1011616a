"""`loso-fast`: leave-one-subject-out validation for the cost of about ten fits. No stored model comes from here.

`loso.py` runs it. `polls.py` finds each person's class probabilities, with the help of `binned_trees.py` for the
balanced forest and `shared_fit.py` for the linear learner.
"""
