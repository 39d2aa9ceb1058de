Minimize
 cost: a + b
Subject To
 room: a + b <= 4
 need: a + b >= 6
End
