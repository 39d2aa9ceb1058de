Minimize
 cost: 4 x + 5 y + 6 z
Subject To
 a: x + y >= 1
 b: y + z >= 1
 c: x + z >= 1
General
 x y z
End
