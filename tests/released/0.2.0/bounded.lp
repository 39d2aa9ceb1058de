Minimize
 cost: 2 x + 3 y
Subject To
 need: x + 2 y >= 4
 sign: x >= 0
 cap: 2 y <= 3
Bounds
 x free
End
