Maximize
 gain: 3 x - 2 y + z
Subject To
 room: x - y + 2 z <= 7.5
 least: 0.5 y >= -1
 most: 0.1 z <= 0.3
Bounds
 -2 <= x <= 4
 -inf <= y <= 6
End
