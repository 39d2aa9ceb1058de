cpdef enum:  # the sides on which a row has a limit, as bits; an equality has both
    COVERS = 1
    PACKS = 2
