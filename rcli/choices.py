"""The words that options and sidecar keys accept. Kept free of imports, so that `--help` stays quick."""

NORMS = ("l2", "l1", "linf", "lp", "ball-box", "budget")
SCENARIOS = "scenarios"  # a list of points, though it is chosen with the key `norm`
NORM_NAMES = (*NORMS, SCENARIOS)
DISTRIBUTIONS = ("normal", "bounded", "symmetric", "any", "empirical")
BOUNDED = ("bounded", "symmetric")
AIMS = ("worst-case", "expected", "cvar")
RECOURSES = ("affine", "free")
BOUNDS = ("best", "paper")
METHODS = ("paper", "scaled", "tight", "exact")
PARTS = ("coefficients", "constant", "factor")
MATCHES = ("name", "position")
CONE_NAMES = ("lp", "qcqp", "socp1", "socp2", "sdp", "exp", "pow")
