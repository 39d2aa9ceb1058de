Minimize
 cost: 3 a - 4 b - c + 2 d
Subject To
 first: a + b = 1
 second: c + d = 1
 third: a + c = 1
End
