Minimize
 cost: x + y
Subject To
 ahead: x - y >= 3
 room: x + 0.5 z <= 2
End
