"""From a candidate to a proof: repair, which may fail; the judge, which only measures; and an independent recheck."""
