"""A model that uses every section of MPS."""

from support import mps

EVERYTHING = mps(
    " L cap\n G low\n E tie\n L k\n L q",
    " m 'MARKER' 'INTORG'\n on cost 1\n m 'MARKER' 'INTEND'\n x cost -1 cap 2\n x tie 1 q 1\n"
    " y cost -1 cap 3\n y low 1\n t tie -1",
    " rhs cap 12 q 4",
    "RANGES\n rng cap 20\nBOUNDS\n FR b x\n SC b y 9\nSOS\n S1 s\n  x 1\n  y 2\nQUADOBJ\n y y 2\n"
    "QCMATRIX k\n t t -1\n y y 1\n"
    "QCMATRIX q\n x x 2\n x y 1\n y x 1\n y y 2\nCSECTION c 0.0 QUAD\n on\n x\nINDICATORS\n IF low on 1",
    "OBJSENSE\n MIN",
)
