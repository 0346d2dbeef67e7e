"""The rows of Record.moves. A Gibbs step counts as accepted when it changes a label."""

MOVE_NAMES = ("split", "merge", "alpha", "ell", "patch", "region", "new cluster")
SPLIT, MERGE, ALPHA_STEP, ELL_STEP, PATCH, REGION, NEW_CLUSTER = range(len(MOVE_NAMES))
