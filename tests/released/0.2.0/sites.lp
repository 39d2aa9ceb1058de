Minimize
 cost: 4 a1 + 6 a2 + 5 b1 + 3 b2 + 10 a + 12 b
Subject To
 one: a1 + b1 = 1
 two: a2 + b2 = 1
 at_a: a1 + a2 - 2 a <= 0
 at_b: b1 + b2 - 2 b <= 0
Binaries
 a b
End
