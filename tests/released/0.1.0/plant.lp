Minimize
 cost: - 3 chairs - 5 tables + 4
Subject To
 wood: chairs + 2 tables <= 10
 orders: chairs + tables = 6
Bounds
 1 <= chairs <= 8
End
